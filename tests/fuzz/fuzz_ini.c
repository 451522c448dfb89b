/* Decoding, the INI pre-pass with iniparser behind it, and the router's file. */
#include "fuzz.h"

#include "format/router/router_file.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct spef_router_file *file;
	struct spef_error error;
	struct spef_text text;
	struct spef_ini *ini;

	if (!spef_text_from_memory("fuzz.ini", data, size, &text, &error) &&
	    !spef_ini_parse(&text, &ini, &error)) {
		enum spef_status status = spef_router_file_from_ini(ini, &file, &error);

		spef_ini_free(ini);
		if (!status) {
			for (size_t n = 0; n < file->neighbour_count; n++)
				require(file->neighbours[n].port < file->port_count);
			spef_router_file_free(file);
			return 0;
		}
	}
	require(!strncmp(error.message, "fuzz.ini:", strlen("fuzz.ini:")));
	return 0;
}

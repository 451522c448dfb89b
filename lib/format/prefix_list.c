#include "format/prefix_list.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "format/text.h"
#include "format/value.h"

static enum spef_status add_items(char *text, bool host_bits, struct spef_prefix_list *list,
				  struct spef_error *error)
{
	for (const char *item; (item = spef_next_item(&text)); list->count++) {
		struct spef_prefix *prefix;

		list->items = spef_grow(list->items, &list->room, list->count + 1, sizeof *prefix);
		prefix = &list->items[list->count];
		if (host_bits ? spef_interface_address_parse(item, prefix, error)
			      : spef_prefix_parse(item, prefix, error))
			return SPEF_BAD_INPUT;
	}
	return SPEF_OK;
}

enum spef_status spef_prefix_list_parse(const char *text, bool host_bits,
					struct spef_prefix_list *list, struct spef_error *error)
{
	char *copy = spef_strdup(text);
	enum spef_status status = add_items(copy, host_bits, list, error);

	free(copy);
	return status;
}

enum spef_status spef_prefix_file_read(const char *path, struct spef_prefix_list *list,
				       struct spef_error *error)
{
	struct spef_text text;
	enum spef_status status = spef_text_read(path, &text, error);
	struct spef_lines lines = {.rest = text.bytes};

	for (char *line; !status && (line = spef_next_line(&lines));) {
		line[strcspn(line, "#;")] = '\0';
		if (add_items(line, false, list, error))
			status = spef_fail_at(error, path, lines.number, "%s", error->message);
	}
	spef_text_free(&text);
	return status;
}

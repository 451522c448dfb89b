#include "format/csv.h"

#include <string.h>

void spef_csv_write_text(FILE *stream, const char *text)
{
	const char *quote = strpbrk(text, ",;\"\t\r\n") ? "\"" : "";

	fputs(quote, stream);
	if (*text && strchr("=+-@\t\r", *text))
		fputc('\'', stream);
	for (; *text; text++) {
		if (*text == '"')
			fputc('"', stream);
		fputc(*text, stream);
	}
	fputs(quote, stream);
}

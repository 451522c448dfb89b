/* Writing CSV. */
#ifndef SPEF_FORMAT_CSV_H
#define SPEF_FORMAT_CSV_H

#include <stdio.h>

/* One cell, quoted if need be. A ' goes before text that a spreadsheet would run as a formula. */
void spef_csv_write_text(FILE *stream, const char *text);

#endif

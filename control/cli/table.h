/* Aligned columns on standard output. */
#ifndef SPEF_CLI_TABLE_H
#define SPEF_CLI_TABLE_H

#include <stddef.h>

struct table;

/* Headings are separated by tabs. One that starts with '>' heads a right-aligned column. */
struct table *table_new(const char *headings);

/* Left-aligned columns with no headings. */
struct table *table_new_plain(size_t column_count);

/* Adds the next cell; a row ends when it is full. Control characters are shown as '?'. */
__attribute__((format(printf, 2, 3))) void table_cell(struct table *table, const char *format, ...);

/* Leaves the rest of the row empty. */
void table_end_row(struct table *table);

/* Prints the table and frees it. */
void table_print(struct table *table);

#endif

/*
 * The one place where input is read and decoded. Whatever was saved (a byte-order mark, UTF-16 or
 * UTF-32, an XML declaration's encoding, Windows-1252, CRLF or CR), readers get valid UTF-8 with LF
 * line ends and no NUL. A text owns its bytes; readers cut them up in place.
 */
#ifndef SPEF_FORMAT_TEXT_H
#define SPEF_FORMAT_TEXT_H

#include <stdbool.h>
#include <stddef.h>

#include "base/error.h"

enum {
	SPEF_MAX_FILE_SIZE = 128 << 20,
};

struct spef_text {
	char *path;
	char *bytes;
	unsigned guessed_line; /* the first line that was not UTF-8, if read as Windows-1252 */
	bool in_memory;	       /* it may not name other files */
};

/* A path of "-" is standard input. After a failure there is nothing to free. */
enum spef_status spef_text_read(const char *path, struct spef_text *text, struct spef_error *error);
enum spef_status spef_text_from_memory(const char *name, const void *data, size_t size,
				       struct spef_text *text, struct spef_error *error);
void spef_text_free(struct spef_text *text);

/* Start with {.rest = text.bytes}. */
struct spef_lines {
	char *rest;
	unsigned number; /* of the line last returned */
};

/* The next line, trimmed; NULL at the end. */
char *spef_next_line(struct spef_lines *lines);

/* The length of the white space at the start: no-break and zero-width spaces count too. */
size_t spef_space_length(const char *text);
char *spef_trim(char *text);

/* The next run of characters without white space; NULL at the end. */
char *spef_next_word(char **rest);

/* A path written in the file `base`, as seen from the working folder. The caller frees it. */
char *spef_path_beside(const char *base, const char *path);

/* Returned by value: the start of a user's text, short and printable enough for a message. */
struct spef_excerpt {
	char text[96];
};

struct spef_excerpt spef_excerpt(const char *text);

/* Sets the message "PATH:LINE: ...", or "PATH: ..." for line 0. */
__attribute__((format(printf, 4, 5))) void spef_error_set_at(struct spef_error *error,
							     const char *path, unsigned line,
							     const char *format, ...);

#define spef_fail_at(error, path, line, ...)                                                       \
	(spef_error_set_at(error, path, line, __VA_ARGS__), SPEF_BAD_INPUT)

#endif

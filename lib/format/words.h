/* Keywords: comparing them, and telling a user which one was probably meant. */
#ifndef SPEF_FORMAT_WORDS_H
#define SPEF_FORMAT_WORDS_H

#include <stdbool.h>

/* Ignores letter case, and takes '-', '_' and a space as the same. */
bool spef_same_word(const char *a, const char *b);
bool spef_is_one_of(const char *word, const char *const *words); /* which end with NULL */

/* The edits, swaps of neighbours included, between the first 64 bytes of each. Ignores case. */
unsigned spef_edit_distance(const char *a, const char *b);

struct spef_words_text {
	char text[640];
};

/* "a, b or c". The words end with NULL. */
struct spef_words_text spef_word_list(const char *const *words);

/* `did you mean "a"? Expected a, b or c`, without the question if none is near. */
struct spef_words_text spef_word_hint(const char *unknown, const char *const *words);

#endif

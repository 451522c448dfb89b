#include "format/words.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum {
	COMPARED = 64,
};

static int fold(char c)
{
	return c == '-' || c == ' ' ? '_' : tolower((unsigned char)c);
}

bool spef_same_word(const char *a, const char *b)
{
	for (; *a && fold(*a) == fold(*b); a++)
		b++;
	return !*a && !*b;
}

bool spef_is_one_of(const char *word, const char *const *words)
{
	while (*words && !spef_same_word(word, *words))
		words++;
	return *words;
}

static unsigned smaller(unsigned a, unsigned b)
{
	return a < b ? a : b;
}

unsigned spef_edit_distance(const char *a, const char *b)
{
	size_t rows = strnlen(a, COMPARED), columns = strnlen(b, COMPARED);
	unsigned char edits[COMPARED + 1][COMPARED + 1] = {{0}};

	for (size_t i = 0; i <= rows; i++) {
		for (size_t j = 0; j <= columns; j++) {
			unsigned best = i + j;

			if (i && j)
				best = smaller(smaller(edits[i - 1][j], edits[i][j - 1]) + 1,
					       edits[i - 1][j - 1] +
						       (fold(a[i - 1]) != fold(b[j - 1])));
			if (i > 1 && j > 1 && fold(a[i - 1]) == fold(b[j - 2]) &&
			    fold(a[i - 2]) == fold(b[j - 1]))
				best = smaller(best, edits[i - 2][j - 2] + 1);
			edits[i][j] = best;
		}
	}
	return edits[rows][columns];
}

struct spef_words_text spef_word_list(const char *const *words)
{
	struct spef_words_text list = {""};

	for (size_t i = 0; words[i]; i++) {
		size_t used = strlen(list.text);
		const char *joint = words[i + 1] ? ", " : " or ";

		snprintf(list.text + used, sizeof list.text - used, "%s%s", i ? joint : "",
			 words[i]);
	}
	return list;
}

struct spef_words_text spef_word_hint(const char *unknown, const char *const *words)
{
	struct spef_words_text hint;
	unsigned least = strlen(unknown) / 2 + 1;
	const char *nearest = NULL;

	for (size_t i = 0; words[i]; i++) {
		unsigned distance = spef_edit_distance(unknown, words[i]);

		if (distance < least) {
			least = distance;
			nearest = words[i];
		}
	}
	if (nearest)
		snprintf(hint.text, sizeof hint.text, "did you mean \"%s\"? Expected %s", nearest,
			 spef_word_list(words).text);
	else
		snprintf(hint.text, sizeof hint.text, "expected %s", spef_word_list(words).text);
	return hint;
}

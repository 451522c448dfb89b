#!/bin/sh
# Writes a file's bytes as a C array, with a NUL after them so that text is also a string.
set -eu
name=embedded_$(basename "$1" | tr -c 'A-Za-z0-9\n' _)
{
	echo '#include <stddef.h>'
	echo "_Alignas(16) const char ${name}[] = {"
	od -An -v -tx1 "$1" | sed "s/ \(..\)/'\\\\x\1',/g"
	echo '0};'
	echo "const size_t ${name}_size = sizeof $name - 1;"
} >"$2"

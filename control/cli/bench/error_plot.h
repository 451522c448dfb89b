#ifndef SPEF_CLI_BENCH_ERROR_PLOT_H
#define SPEF_CLI_BENCH_ERROR_PLOT_H

#include <stddef.h>
#include <stdio.h>

/* Root-mean-square errors of the next hops' shares, as fractions. */
struct error_point {
	size_t flows;
	double in_packets, in_bytes;
	double by_chance; /* in bytes */
};

/* An SVG picture with both axes logarithmic. */
void error_plot_write(FILE *out, const struct error_point *points, size_t count);

#endif

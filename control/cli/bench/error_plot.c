#include "cli/bench/error_plot.h"

#include <math.h>

#include "base/memory.h"

enum {
	WIDTH = 720,
	HEIGHT = 440,
	LEFT = 70,
	RIGHT = 690,
	TOP = 50,
	BOTTOM = 380,
	LOWEST_DECADE = -3, /* of the error in points */
	HIGHEST_DECADE = 2,
};

static const struct series {
	const char *name, *style;
	size_t offset;
} all_series[] = {
	{"by chance, in bytes", "stroke='#777' stroke-dasharray='6 4'",
	 offsetof(struct error_point, by_chance)},
	{"measured in packets", "stroke='#0072b2'", offsetof(struct error_point, in_packets)},
	{"measured in bytes", "stroke='#d55e00'", offsetof(struct error_point, in_bytes)},
};

static double x_of(double decade, int last_decade)
{
	return LEFT + (RIGHT - LEFT) * decade / last_decade;
}

static double y_of(double decade)
{
	return BOTTOM - (BOTTOM - TOP) * (fmax(decade, LOWEST_DECADE) - LOWEST_DECADE) /
				(HIGHEST_DECADE - LOWEST_DECADE);
}

static void write_axes(FILE *out, int last_decade)
{
	for (int d = 0; d <= last_decade; d++)
		fprintf(out,
			"<path d='M%.1f %dV%d' stroke='#ddd'/><text x='%.1f' y='%d' "
			"text-anchor='middle'>%.0f</text>\n",
			x_of(d, last_decade), TOP, BOTTOM, x_of(d, last_decade), BOTTOM + 20,
			pow(10, d));
	for (int d = LOWEST_DECADE; d <= HIGHEST_DECADE; d++)
		fprintf(out,
			"<path d='M%d %.1fH%d' stroke='#ddd'/><text x='%d' y='%.1f' "
			"text-anchor='end'>%g</text>\n",
			LEFT, y_of(d), RIGHT, LEFT - 8, y_of(d) + 4, pow(10, d));
	fprintf(out, "<text x='%d' y='%d' text-anchor='middle'>flows</text>\n", (LEFT + RIGHT) / 2,
		BOTTOM + 44);
	fprintf(out,
		"<text x='%d' y='%d' font-size='16'>Error of a next hop's share, in points (root "
		"mean square)</text>\n",
		LEFT, TOP - 20);
}

void error_plot_write(FILE *out, const struct error_point *points, size_t count)
{
	int last_decade = (int)fmax(1, ceil(log10((double)points[count - 1].flows)));

	fprintf(out,
		"<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' "
		"font-family='sans-serif' font-size='13'>\n"
		"<rect width='100%%' height='100%%' fill='white'/>\n",
		WIDTH, HEIGHT);
	write_axes(out, last_decade);
	for (size_t s = 0; s < SPEF_COUNT_OF(all_series); s++) {
		const struct series *series = &all_series[s];
		int legend_y = TOP + 20 + 20 * (int)s;

		fprintf(out, "<polyline fill='none' stroke-width='2' %s points='", series->style);
		for (size_t p = 0; p < count; p++) {
			const double *error =
				(const double *)((const char *)&points[p] + series->offset);

			fprintf(out, "%.1f,%.1f ",
				x_of(log10((double)points[p].flows), last_decade),
				y_of(log10(100 * *error)));
		}
		fprintf(out,
			"'/>\n<path d='M%d %dh30' stroke-width='2' %s/><text x='%d' "
			"y='%d'>%s</text>\n",
			RIGHT - 190, legend_y, series->style, RIGHT - 152, legend_y + 4,
			series->name);
	}
	fputs("</svg>\n", out);
}

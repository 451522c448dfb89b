#include "solver/flows/optimum.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

#include "solver/flows/interior.h"

/* A link may pass its level by this part, which leaves later programs an interior. */
#define LEVEL_SLACK 1e-7
#define LOWEST_LEVEL 1e-3
#define LEVEL_ACCURACY 1e-10

static void begin_program(struct program *program, const struct search *search)
{
	spef_program_init(program, search->problem);
	program->allowed = search->allowed;
	program->tolerance = fmax(program->tolerance, search->tolerance);
}

void spef_levels_init(struct levels *levels, const struct problem *problem)
{
	size_t links = problem->graph.link_count;

	*levels = (struct levels){
		.level = spef_alloc(links, sizeof(double)),
		.rank = spef_alloc(links, sizeof(size_t)),
		.price = spef_alloc(links, sizeof(double)),
	};
	memset(levels->rank, 0xff, links * sizeof *levels->rank);
}

void spef_levels_free(struct levels *levels)
{
	free(levels->level);
	free(levels->rank);
	free(levels->price);
}

static double cap_of(const struct problem *problem, const struct levels *levels, size_t count,
		     size_t e)
{
	size_t rank = levels->rank[e] < count ? levels->rank[e] : count - 1;

	return problem->capacity[e] * levels->level[rank] * (1 + LEVEL_SLACK);
}

/* The method ends inside the set of optima, so a link is full there only if it is full in all. */
static void settle_full_links(const struct program *program, double level, struct levels *levels)
{
	size_t settled = 0, open = 0;

	for (size_t e = 0; e < program->term_count; e++) {
		const struct term *term = &program->terms[e];

		if (term->kind != TERM_LEVEL)
			continue;
		open++;
		if (term->now.price * term->bound > term->now.slack / (term->bound * level)) {
			levels->rank[e] = levels->count;
			settled++;
		}
	}
	levels->level[levels->count++] = level;
	levels->complete = settled == open || !settled;
}

static enum outcome find_next_level(const struct search *search, struct levels *levels,
				    struct flows *flows)
{
	const struct problem *problem = search->problem;
	struct program program;

	begin_program(&program, search);
	program.tolerance = LEVEL_ACCURACY;
	program.least_level = levels->count ? LOWEST_LEVEL * levels->level[0] : 0;
	for (size_t e = 0; e < problem->graph.link_count; e++) {
		program.size[e] = levels->count ? cap_of(problem, levels, levels->count, e)
						: problem->capacity[e] * problem->rough_utilization;
		if (levels->rank[e] < levels->count)
			spef_program_add_term(&program, TERM_CAP, e, program.size[e], 0);
		else
			spef_program_add_term(&program, TERM_LEVEL, e, problem->capacity[e], 0);
	}

	enum outcome outcome = spef_program_solve(&program, search->job, flows);

	if (!levels->count)
		memcpy(levels->price, flows->price, problem->graph.link_count * sizeof(double));
	if (outcome == SOLVED && flows->level > program.least_level)
		settle_full_links(&program, flows->level, levels);
	else
		levels->complete = true;
	spef_program_free(&program);
	return outcome;
}

enum outcome spef_find_levels(const struct search *search, size_t count, struct levels *levels)
{
	enum outcome outcome = SOLVED;
	struct flows flows;

	spef_flows_init(&flows, search->problem);
	while (levels->count < count && !levels->complete)
		outcome = find_next_level(search, levels, &flows);
	spef_flows_free(&flows);
	return levels->count && outcome == UNSOLVED ? SOLVED : outcome;
}

/* The utility is the paper's Case 2, the mean delay, on capacities a little above the caps. */
enum outcome spef_spread_under_levels(const struct search *search, const struct levels *levels,
				      size_t count, struct flows *flows)
{
	struct program program;

	begin_program(&program, search);
	program.beta = 2;
	program.tolerance = fmax(program.tolerance, LEVEL_ACCURACY);
	for (size_t e = 0; e < search->problem->graph.link_count; e++) {
		double cap = program.size[e] = cap_of(search->problem, levels, count, e);

		spef_program_add_term(&program, TERM_STEEP, e, 1.2 * cap, log(cap));
		spef_program_add_term(&program, TERM_CAP, e, cap, 0);
	}

	enum outcome outcome = spef_program_solve(&program, search->job, flows);

	spef_program_free(&program);
	return outcome;
}

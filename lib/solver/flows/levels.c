#include "solver/flows/optimum.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

#define LEVEL_ACCURACY 1e-11

/* Levels under this part of the first are not sought. */
#define LOWEST_LEVEL 1e-3

/*
 * A link is held at its level by a hinge, this many times dearer than any link that is not held.
 * A cap would leave the program no interior. A hinge that gives way ends the search for levels.
 */
#define HELD_PENALTY 300
#define GIVING_WAY 1e-7

/* The utility sees each link's capacity as this multiple of what its level allows. */
#define SPREAD_ROOM 1.25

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

	return problem->capacity[e] * levels->level[rank];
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
		if (term->solution.price * term->bound >
		    term->solution.slack / (term->bound * level)) {
			levels->rank[e] = levels->count;
			settled++;
		}
	}
	levels->level[levels->count++] = level;
	levels->complete = settled == open || !settled;
}

static bool gave_way(const struct program *program)
{
	for (size_t i = 0; i < program->term_count; i++)
		if (program->terms[i].solution.excess > GIVING_WAY * program->terms[i].bound)
			return true;
	return false;
}

static enum outcome find_next_level(const struct search *search, struct levels *levels,
				    struct flows *flows)
{
	const struct problem *problem = search->problem;
	double least_open = INFINITY;
	struct program program;

	begin_program(&program, search);
	for (size_t e = 0; e < problem->graph.link_count; e++)
		if (levels->rank[e] >= levels->count)
			least_open = fmin(least_open, problem->capacity[e]);
	program.tolerance = LEVEL_ACCURACY;

	program.least_level = levels->count ? LOWEST_LEVEL * levels->level[0] : 0;
	for (size_t e = 0; e < problem->graph.link_count; e++) {
		program.size[e] = levels->count ? cap_of(problem, levels, levels->count, e)
						: problem->capacity[e] * problem->rough_utilization;
		if (levels->rank[e] < levels->count)
			spef_program_add_term(&program, TERM_HINGE, e, program.size[e],
					      HELD_PENALTY / least_open);
		else
			spef_program_add_term(&program, TERM_LEVEL, e, problem->capacity[e], 0);
	}

	enum outcome outcome = spef_program_solve(&program, search->job, flows);

	if (!levels->count)
		memcpy(levels->price, flows->price, problem->graph.link_count * sizeof(double));
	if (outcome == SOLVED && flows->level > program.least_level && !gave_way(&program))
		settle_full_links(&program, flows->level, levels);
	else
		levels->ended = true;
	levels->complete |= outcome == SOLVED && flows->level <= program.least_level;
	spef_program_free(&program);
	return outcome;
}

enum outcome spef_find_levels(const struct search *search, size_t count, struct levels *levels)
{
	enum outcome outcome = SOLVED;
	struct flows flows;

	spef_flows_init(&flows, search->problem);
	while (levels->count < count && !levels->complete && !levels->ended &&
	       (!levels->count || spef_job_has_time_to_spare(search->job)))
		outcome = find_next_level(search, levels, &flows);
	spef_flows_free(&flows);
	return levels->count && outcome != INTERRUPTED ? SOLVED : outcome;
}

/* The utility is the paper's Case 2, the mean delay, on capacities a little above the caps. */
enum outcome spef_spread_under_levels(const struct search *search, const struct levels *levels,
				      size_t count, struct flows *flows)
{
	size_t links = search->problem->graph.link_count;
	double least = INFINITY;
	struct program program;

	begin_program(&program, search);
	program.beta = 2;

	for (size_t e = 0; e < links; e++) {
		program.size[e] = cap_of(search->problem, levels, count, e);
		least = fmin(least, program.size[e]);
	}
	for (size_t e = 0; e < links; e++) {
		double cap = program.size[e], spare = SPREAD_ROOM - 1;

		spef_program_add_term(&program, TERM_STEEP, e, SPREAD_ROOM * cap,
				      log(cap * spare * spare));
		spef_program_add_term(&program, TERM_HINGE, e, cap, HELD_PENALTY / least);
	}

	enum outcome outcome = spef_program_solve(&program, search->job, flows);

	spef_program_free(&program);
	return outcome;
}

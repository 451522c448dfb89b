/*
 * Rounding that keeps ties. Each needed arc outside its tree is a tie that the lattice must keep.
 * If rounding lets another path overtake a needed one, the two are tied as well and the weights
 * rounded again: an extra tie does no harm, since the second weights can close it.
 */
#include "solver/weights/first.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "solver/flows/interior.h"
#include "solver/weights/lattice.h"
#include "solver/weights/needs.h"

#define MOST_ROUNDS 40

/* Derived weights stray from their targets, so the largest target stays below the limit. */
#define HEADROOM 0.97

/* Cycles end to end, each closed by a factor of 0. */
struct cycles {
	struct multiple *items;
	size_t count, room;
};

struct rounding {
	const struct problem *problem;
	struct job *job;
	struct need *needs;
	struct cycles ties, overtaken[SLICES];
	double *target, *weight;
};

static void add_item(struct cycles *cycles, uint32_t link, int32_t factor)
{
	cycles->items =
		spef_grow(cycles->items, &cycles->room, cycles->count + 1, sizeof *cycles->items);
	cycles->items[cycles->count++] = (struct multiple){link, factor};
}

/* Closes the cycle of a path that left the tree at `from` and rejoins it at `to`. */
static void close_cycle(struct cycles *cycles, const struct graph *graph, const struct need *need,
			const double *depth, uint32_t from, uint32_t to)
{
	while (from != to) {
		bool back = depth[from] > depth[to];
		uint32_t *deeper = back ? &from : &to;

		add_item(cycles, need->via[*deeper], back ? -1 : 1);
		*deeper = graph->head[need->via[*deeper]];
	}
	add_item(cycles, 0, 0);
}

/* Each carrying node's distance along the tree; by hops if `length` is NULL. */
static void measure_tree(const struct graph *graph, const struct need *need, uint32_t destination,
			 const double *length, double *depth)
{
	depth[destination] = 0;
	for (size_t i = need->count; i--;) {
		size_t e = need->link[i];

		if (need->via[graph->tail[e]] == e)
			depth[graph->tail[e]] = depth[graph->head[e]] + (length ? length[e] : 1);
	}
}

/* Most ties recur for many destinations. Returns whether this one is new. */
static bool remember(uint64_t *seen, size_t size, const struct multiple *cycle)
{
	uint64_t hash = 0;

	for (; cycle->factor; cycle++)
		hash += cycle->factor * spef_mix64(cycle->index + 1);
	hash = hash < -hash ? hash : -hash;

	bool known = seen[hash % size] == hash;

	seen[hash % size] = hash;
	return !known;
}

static void list_ties(struct rounding *rounding)
{
	const struct graph *graph = &rounding->problem->graph;
	size_t size = 16 * graph->link_count + 1;
	uint64_t *seen = spef_alloc(size, sizeof *seen);
	double *depth = spef_alloc(graph->node_count, sizeof *depth);
	struct cycles *ties = &rounding->ties;

	for (size_t t = 0; t < rounding->problem->destination_count; t++) {
		const struct need *need = &rounding->needs[t];

		measure_tree(graph, need, rounding->problem->destination[t], NULL, depth);
		for (size_t i = 0; i < need->count; i++) {
			size_t e = need->link[i], start = ties->count;

			if (need->via[graph->tail[e]] == e)
				continue;
			add_item(ties, e, 1);
			close_cycle(ties, graph, need, depth, graph->tail[e], graph->head[e]);
			if (!remember(seen, size, ties->items + start))
				ties->count = start;
		}
	}
	free(depth);
	free(seen);
}

/* Lists the shortcuts that rejoin the tree at a node that has no shortcut of its own. */
static void find_shortcuts(const struct graph *graph, const struct need *need,
			   const struct paths *paths, const double *depth, struct cycles *cycles)
{
	for (size_t k = 1; k < paths->reached; k++) {
		uint32_t from = paths->order[k], to = from;
		size_t start = cycles->count;

		if (need->via[from] == NO_LINK || depth[from] == paths->distance[from])
			continue;
		do {
			add_item(cycles, paths->via[to], 1);
			to = graph->head[paths->via[to]];
		} while (need->via[to] == NO_LINK && to != paths->order[0]);
		if (depth[to] == paths->distance[to])
			close_cycle(cycles, graph, need, depth, from, to);
		else
			cycles->count = start;
	}
}

static void check_slice(void *context, size_t slice)
{
	struct rounding *rounding = context;
	const struct problem *problem = rounding->problem;
	double *depth = spef_alloc(problem->graph.node_count, sizeof *depth);
	struct paths paths;

	rounding->overtaken[slice].count = 0;
	spef_paths_init(&paths, &problem->graph);
	for (size_t t = slice; t < problem->destination_count; t += SLICES) {
		spef_paths_find(&paths, &problem->graph, rounding->weight, problem->destination[t]);
		measure_tree(&problem->graph, &rounding->needs[t], problem->destination[t],
			     rounding->weight, depth);
		find_shortcuts(&problem->graph, &rounding->needs[t], &paths, depth,
			       &rounding->overtaken[slice]);
	}
	spef_paths_free(&paths);
	free(depth);
}

static bool tie_all(struct lattice *lattice, const struct cycles *cycles)
{
	for (size_t start = 0, end = 0; end < cycles->count; end++) {
		if (cycles->items[end].factor)
			continue;
		if (!spef_lattice_tie(lattice, cycles->items + start, end - start))
			return false;
		start = end + 1;
	}
	return true;
}

static bool in_range(const struct rounding *rounding)
{
	for (size_t e = 0; e < rounding->problem->graph.link_count; e++)
		if (!(rounding->weight[e] >= 1 &&
		      rounding->weight[e] <= rounding->job->options.max_first_weight))
			return false;
	return true;
}

/* Whether it found weights near the targets that meet every need. */
static bool round_targets(struct rounding *rounding, unsigned most_rounds)
{
	size_t links = rounding->problem->graph.link_count;

	/* In single precision, so that noise in the last digits cannot change the weights. */
	for (size_t e = 0; e < links; e++)
		rounding->target[e] = fmax(round(rounding->target[e] * 64) / 64, 1);

	struct lattice *lattice = spef_lattice_new(rounding->target, links);
	bool hopeful = tie_all(lattice, &rounding->ties), met = false;

	for (unsigned round = 0; hopeful && !met && round < most_rounds; round++) {
		size_t overtaken = 0;

		rounding->job->rounding_rounds++;
		spef_lattice_round(lattice, rounding->weight);
		if (!in_range(rounding))
			break;
		spef_pool_run(rounding->job->pool, SLICES, check_slice, rounding);
		for (size_t s = 0; s < SLICES; s++) {
			overtaken += rounding->overtaken[s].count;
			hopeful = hopeful && tie_all(lattice, &rounding->overtaken[s]);
		}
		met = !overtaken;
		hopeful = spef_job_continue(rounding->job, "first weights", round, overtaken) &&
			  hopeful;
	}
	spef_lattice_free(lattice);
	return met;
}

static double largest_of(const double *value, size_t count)
{
	double largest = 0;

	for (size_t i = 0; i < count; i++)
		largest = fmax(largest, value[i]);
	return largest;
}

void spef_scale_prices(const double *price, size_t count, uint32_t largest, uint32_t *first)
{
	double scale = largest / largest_of(price, count);

	for (size_t e = 0; e < count; e++)
		first[e] = fmin(fmax(round(price[e] * scale), 1), largest);
}

static bool round_scaled(struct rounding *rounding, const double *real, double headroom)
{
	size_t links = rounding->problem->graph.link_count;
	double scale = headroom * rounding->job->options.max_first_weight / largest_of(real, links);

	for (size_t e = 0; e < links; e++)
		rounding->target[e] = real[e] * scale;
	return round_targets(rounding, MOST_ROUNDS);
}

static bool round_previous(struct rounding *rounding, const uint32_t *previous)
{
	for (size_t e = 0; e < rounding->problem->graph.link_count; e++)
		rounding->target[e] = previous[e];
	return round_targets(rounding, 4);
}

bool spef_find_first_weights(const struct problem *problem, struct job *job,
			     const struct flows *flows, const uint32_t *previous, uint32_t *first)
{
	size_t links = problem->graph.link_count;
	double *real = spef_duplicate(flows->price, links, sizeof *real);
	struct rounding rounding = {
		.problem = problem,
		.job = job,
		.needs = spef_needs_new(problem, job, flows),
		.target = spef_alloc(links, sizeof(double)),
		.weight = spef_alloc(links, sizeof(double)),
	};

	list_ties(&rounding);

	bool met = (previous && round_previous(&rounding, previous)) ||
		   (!0 && round_scaled(&rounding, real, HEADROOM));

	if (!met && !spef_job_stopped(job) &&
	    spef_centre_weights(problem, job, rounding.needs, real))
		for (unsigned attempt = 0; !met && attempt < 8 && !spef_job_stopped(job); attempt++)
			met = round_scaled(&rounding, real, HEADROOM - 0.0137 * attempt);
	if (met)
		for (size_t e = 0; e < links; e++)
			first[e] = rounding.weight[e];
	else
		spef_scale_prices(real, links, job->options.max_first_weight, first);

	for (size_t s = 0; s < SLICES; s++)
		free(rounding.overtaken[s].items);
	spef_needs_free(rounding.needs, problem);
	free(rounding.ties.items);
	free(rounding.target);
	free(rounding.weight);
	free(real);
	return met;
}

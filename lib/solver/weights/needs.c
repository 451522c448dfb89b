#include "solver/weights/needs.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

struct finding {
	const struct problem *problem;
	const struct flows *flows;
	struct need *needs;
};

/* Follows the used arcs from the sources, nearer and nearer to the destination. */
static void follow_flow(const struct graph *graph, const struct paths *paths, const double *length,
			const double *supply, struct need *need)
{
	uint16_t *link = spef_alloc(graph->link_count, sizeof *link);
	bool *carries = spef_alloc(graph->node_count, sizeof *carries);
	bool *passed = spef_alloc(graph->node_count, sizeof *passed);

	need->via = spef_alloc(graph->node_count, sizeof *need->via);
	memset(need->via, 0xff, graph->node_count * sizeof *need->via);
	for (size_t k = paths->reached; k-- > 1;) {
		uint32_t v = paths->order[k];

		passed[v] = true;
		if (!carries[v] && supply[v] == 0)
			continue;
		need->via[v] = paths->via[v];
		for (size_t i = graph->out.start[v]; i < graph->out.start[v + 1]; i++) {
			uint32_t e = graph->out.link[i], head = graph->head[e];

			if (isfinite(length[e] + paths->distance[head]) && !passed[head]) {
				link[need->count++] = e;
				carries[head] = true;
			}
		}
	}
	need->link = spef_duplicate(link, need->count, sizeof *link);
	free(passed);
	free(carries);
	free(link);
}

static void find_slice(void *context, size_t slice)
{
	const struct finding *finding = context;
	const struct problem *problem = finding->problem;
	const struct graph *graph = &problem->graph;
	double *length = spef_alloc(graph->link_count, sizeof *length);
	struct paths paths;

	spef_paths_init(&paths, graph);
	for (size_t t = slice; t < problem->destination_count; t += SLICES) {
		const double *flow = finding->flows->flow + t * graph->link_count;

		for (size_t e = 0; e < graph->link_count; e++)
			length[e] = flow[e] > 0 ? finding->flows->price[e] : INFINITY;
		spef_paths_find(&paths, graph, length, problem->destination[t]);
		follow_flow(graph, &paths, length, spef_problem_supply(problem, t),
			    &finding->needs[t]);
	}
	spef_paths_free(&paths);
	free(length);
}

struct need *spef_needs_new(const struct problem *problem, struct job *job,
			    const struct flows *flows)
{
	struct finding finding = {problem, flows,
				  spef_alloc(problem->destination_count, sizeof(struct need))};

	spef_pool_run(job->pool, SLICES, find_slice, &finding);
	return finding.needs;
}

void spef_needs_free(struct need *needs, const struct problem *problem)
{
	for (size_t t = 0; t < problem->destination_count; t++) {
		free(needs[t].link);
		free(needs[t].via);
	}
	free(needs);
}

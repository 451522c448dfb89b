/*
 * Put one unit of flow on each needed arc, and let each link cost LEAST up to the load that this
 * gives it, and MOST beyond. The optimal prices of that linear program are exactly the weights
 * between LEAST and MOST that make every needed arc shortest. The interior-point method ends at
 * their analytic centre, which leaves room for rounding whatever the span of the true prices.
 */
#include "solver/weights/needs.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

#define LEAST 1.0
#define FIXED_PLAY 1e-4

bool spef_centre_weights(const struct problem *problem, struct job *job, const struct need *needs,
			 const uint32_t *fixed, double *weight)
{
	const struct graph *graph = &problem->graph;
	double *supply = spef_alloc(problem->destination_count * graph->node_count, sizeof *supply);
	double *load = spef_alloc(graph->link_count, sizeof *load);
	double most = fmax(0.97 * job->options.max_first_weight, 2 * LEAST);
	struct program program;
	struct flows flows;

	for (size_t t = 0; t < problem->destination_count; t++) {
		double *row = supply + t * graph->node_count;

		for (size_t i = 0; i < needs[t].count; i++) {
			size_t e = needs[t].link[i];

			row[graph->tail[e]]++;
			row[graph->head[e]]--;
			load[e]++;
		}
		row[problem->destination[t]] = 0;
	}
	spef_program_init(&program, problem);
	program.stage = "first weights";
	program.supply = supply;
	program.tolerance = 1e-7;
	for (size_t e = 0; e < graph->link_count; e++) {
		bool is_fixed = fixed && fixed[e];

		program.base_price[e] = is_fixed ? fixed[e] : LEAST;
		program.size[e] = problem->destination_count;
		spef_program_add_term(&program, TERM_HINGE, e, load[e],
				      is_fixed ? FIXED_PLAY : most - LEAST);
	}
	program.first_product = most * problem->destination_count;
	spef_flows_init(&flows, problem);

	bool solved = spef_program_solve(&program, job, &flows) != INTERRUPTED && flows.error < 1;

	if (solved)
		memcpy(weight, flows.price, graph->link_count * sizeof *weight);
	spef_flows_free(&flows);
	spef_program_free(&program);
	free(load);
	free(supply);
	return solved;
}

/* Mehrotra's predictor-corrector method, from a start that need not be feasible. */
#include "solver/flows/interior.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"

#define MOST_ITERATIONS 200

/* The method gives up after this many iterations in a row that gain little. */
#define PATIENCE 15

/* An iterate this good counts as a solution even when the tolerance proves out of reach. */
#define GOOD_ENOUGH 1e-6

/* Residuals may be this many times the tolerance: loads feel them directly, not by a square root.
 */
#define RESIDUAL_ALLOWANCE 1e4

struct measures {
	double product, weight; /* sums over all pairs */
	double error;
	double residual, lag; /* how far the residuals have fallen behind μ */
};

static void visit_slice(void *context, size_t index)
{
	struct interior *interior = context;
	struct slice *slice = &interior->slices[index];

	*slice = (struct slice){
		.load = slice->load, .arcs = slice->arcs, .reach = {.primal = 2, .dual = 2}};
	memset(slice->load, 0, interior->graph->link_count * sizeof *slice->load);
	for (size_t t = index; t < interior->commodity_count; t += SLICES)
		interior->visit(interior, &interior->commodities[t], slice);
}

void spef_interior_visit(struct interior *interior,
			 void (*visit)(struct interior *, struct commodity *, struct slice *))
{
	interior->visit = visit;
	spef_pool_run(interior->job->pool, SLICES, visit_slice, interior);
}

void spef_interior_sum_loads(const struct interior *interior, double *load)
{
	memcpy(load, interior->slices[0].load, interior->graph->link_count * sizeof *load);
	for (size_t s = 1; s < SLICES; s++)
		for (size_t e = 0; e < interior->graph->link_count; e++)
			load[e] += interior->slices[s].load[e];
}

void spef_interior_sum_prices(struct interior *interior)
{
	const struct program *program = interior->program;

	memcpy(interior->links.price, program->base_price,
	       interior->graph->link_count * sizeof(double));
	for (size_t i = 0; i < program->term_count; i++)
		interior->links.price[program->terms[i].link] += program->terms[i].now.price;
}

/* A link under the level has the size that the level gives it, once that is below the first guess.
 */
static void resize_links(struct interior *interior)
{
	const struct program *program = interior->program;
	const struct graph *graph = interior->graph;
	double level = fmax(interior->level, program->least_level);

	memset(interior->links.node_size, 0, graph->node_count * sizeof(double));
	for (size_t e = 0; e < graph->link_count; e++) {
		double *node_size = &interior->links.node_size[graph->tail[e]];

		interior->size[e] = program->size[e];
		if (interior->level_bound[e] > 0 && interior->level > 0)
			interior->size[e] =
				fmin(program->size[e], interior->level_bound[e] * level);
		*node_size = fmax(*node_size, interior->size[e]);
	}
}

static void interior_init(struct interior *interior, struct program *program, struct job *job)
{
	const struct problem *problem = program->problem;
	const struct graph *graph = &problem->graph;
	size_t links = graph->link_count;

	*interior = (struct interior){
		.program = program,
		.job = job,
		.graph = graph,
		.commodity_count = problem->destination_count,
		.commodities = spef_alloc(problem->destination_count, sizeof(struct commodity)),
		.links.price = spef_alloc(links, sizeof(double)),
		.links.price_step = spef_alloc(links, sizeof(double)),
		.links.resistance = spef_alloc(links, sizeof(double)),
		.links.node_size = spef_alloc(graph->node_count, sizeof(double)),
		.load = spef_alloc(links, sizeof(double)),
		.size = spef_alloc(links, sizeof(double)),

		.slot = spef_alloc(links, sizeof(uint16_t)),
		.yield = spef_alloc(links, sizeof(double)),
		.drift = spef_alloc(links, sizeof(double)),
		.level_bound = spef_alloc(links, sizeof(double)),
		.level_response = spef_alloc(links, sizeof(double)),
	};
	for (size_t s = 0; s < SLICES; s++) {
		interior->slices[s].load = spef_alloc(links, sizeof(double));
		interior->slices[s].arcs = spef_alloc(2 * links, sizeof(struct arc));
	}
	for (size_t t = 0; t < problem->destination_count; t++)
		interior->commodities[t] = (struct commodity){
			.graph = graph,
			.destination = problem->destination[t],
			.supply = program->supply + t * graph->node_count,
			.potential = spef_alloc(graph->node_count, sizeof(double)),
			.panel_start = spef_alloc(spef_panels_for(links) + 1, sizeof(uint16_t)),
		};

	for (size_t i = 0; i < program->term_count; i++)
		if (program->terms[i].kind == TERM_LEVEL) {
			interior->level_bound[program->terms[i].link] = program->terms[i].bound;
			interior->has_level = true;
		}
	resize_links(interior);
}

static void interior_free(struct interior *interior)
{
	for (size_t t = 0; t < interior->commodity_count; t++)
		spef_commodity_free(&interior->commodities[t]);
	for (size_t s = 0; s < SLICES; s++) {
		free(interior->slices[s].load);
		free(interior->slices[s].arcs);
	}
	spef_dense_free(&interior->schur);
	free(interior->commodities);
	free(interior->links.price);
	free(interior->links.price_step);
	free(interior->links.resistance);
	free(interior->links.node_size);
	free(interior->load);
	free(interior->size);
	free(interior->slot);
	free(interior->yield);
	free(interior->drift);
	free(interior->level_bound);
	free(interior->level_response);
}

static void measure_commodity(struct interior *interior, struct commodity *commodity,
			      struct slice *slice)
{
	spef_commodity_measure(commodity, &interior->links, slice->load, &slice->measures);
}

/* What μ is compared with: the least price · size of any link, since every load must be right. */
static double product_scale(const struct interior *interior)
{
	const double *price = interior->links.price, *size = interior->size;
	size_t links = interior->graph->link_count;
	double highest = 0, least_size = INFINITY, scale = INFINITY;

	if (interior->has_level)
		return fmax(interior->level, interior->program->least_level) / links;
	for (size_t e = 0; e < links; e++) {
		highest = fmax(highest, price[e]);
		least_size = fmin(least_size, size[e]);
	}
	for (size_t e = 0; e < links; e++)
		scale = fmin(scale, fmax(price[e], interior->program->span * highest) *
					    fmin(size[e], 100 * least_size));
	return scale;
}

static double mean_scale(const struct interior *interior)
{
	double sum = 0;

	for (size_t e = 0; e < interior->graph->link_count; e++)
		sum += interior->links.price[e] * interior->size[e];
	return sum / interior->graph->link_count;
}

static struct measures measure(struct interior *interior)
{
	const struct program *program = interior->program;
	struct measures sums = {0};
	double residual = 0, mismatch = 0, charge = 0, worth = 0;

	spef_interior_visit(interior, measure_commodity);
	spef_interior_sum_loads(interior, interior->load);
	for (size_t s = 0; s < SLICES; s++) {
		const struct commodity_measures *part = &interior->slices[s].measures;

		sums.product += part->product;
		sums.weight += part->weight;
		charge += part->charge;
		residual = fmax(residual, part->imbalance);
		mismatch = fmax(mismatch, part->mismatch);
	}
	for (size_t e = 0; e < interior->graph->link_count; e++)
		worth += program->base_price[e] * program->problem->capacity[e];
	for (size_t i = 0; i < program->term_count; i++) {
		const struct term *term = &program->terms[i];
		double size = fmax(interior->size[term->link], 1e-5 * term->bound);

		sums.product += spef_term_product(term);
		sums.weight += spef_term_pairs(term) * interior->term_weight;
		residual = fmax(residual, fabs(spef_term_residual(term, interior->load[term->link],
								  interior->level)) /
						  size);
		double price_error = fabs(spef_term_price_error(term, program->beta));

		if (term->kind == TERM_STEEP)
			residual =
				fmax(residual, price_error / program->beta *
						       fmin(term->now.spare, term->bound) / size *
						       (term->now.slack < term->now.spare));
		else
			mismatch = fmax(mismatch, price_error * term->now.price /
							  interior->links.price[term->link]);
		worth += term->kind == TERM_HINGE || term->kind == TERM_LEVEL
				 ? INFINITY
				 : term->bound * term->now.price;
	}
	interior->product = sums.product / sums.weight;
	sums.error = interior->product * interior->commodity_count / product_scale(interior);
	sums.residual = residual;
	sums.lag = residual / (interior->product * interior->commodity_count /
			       (1 ? mean_scale(interior) : product_scale(interior)));
	if (!interior->has_level)
		residual = fmax(residual, mismatch / 100);
	sums.error = fmax(sums.error, residual * fmax(residual, 1 / RESIDUAL_ALLOWANCE));

	/* Farkas: at these prices the demands cost more than all the capacity is worth. */
	interior->infeasible = charge > worth * (1 + 1e-6) && mismatch < 1;
	return sums;
}

static bool revise_arcs(struct interior *interior)
{
	bool revised = false;

	spef_interior_visit(interior, spef_interior_revise_arcs);
	for (size_t s = 0; s < SLICES; s++)
		revised |= interior->slices[s].revised;
	if (revised)
		spef_interior_assign_slots(interior);
	return revised;
}

static double product_after(const struct reach *reach, double product, double primal, double dual)
{
	return product + primal * reach->by_primal + dual * reach->by_dual +
	       primal * dual * reach->by_both;
}

/* Residuals shrink only as fast as μ, which keeps iterates bounded where there is no interior. */
static bool advance(struct interior *interior, const struct measures *now)
{
	spef_interior_factor(interior);

	struct reach reach = spef_interior_find_step(interior, (struct aim){.correction = 1});
	double gain =
		product_after(&reach, now->product, fmin(reach.primal, 1), fmin(reach.dual, 1)) /
		now->product;
	double centring = fmin(fmax(pow(fmax(gain, 0), 3), 1e-4), 0.5);

	double correction = 1 - centring;

	if (now->lag > 100 && now->residual > 1e-9) {
		centring = fmax(centring, 0.5);
		correction = 1;
	}
	reach = spef_interior_find_step(interior,
					(struct aim){centring * interior->product, correction,
						     fmin(1, 2 * fmin(reach.primal, reach.dual))});
	if (!isfinite(reach.by_both))
		return false;

	double caution = fmax(0.9, 1 - fmax(gain, 1e-3) * 0.2);
	double primal = fmin(caution * reach.primal, 1), dual = fmin(caution * reach.dual, 1);

	if (0)
		primal = dual = fmin(primal, dual);
	spef_interior_take_step(interior, primal, dual);
	if (interior->has_level)
		resize_links(interior);
	return true;
}

static void report(struct interior *interior, double error, struct flows *flows)
{
	size_t links = interior->graph->link_count;

	memcpy(flows->price, interior->links.price, links * sizeof *flows->price);
	memcpy(flows->load, interior->load, links * sizeof *flows->load);
	flows->level = interior->level;

	flows->error = error;
	spef_interior_report_flows(interior, flows);
}

static enum outcome iterate(struct interior *interior, struct flows *flows)
{
	const struct program *program = interior->program;
	double best = INFINITY, least_residual = INFINITY, least_product = INFINITY;
	unsigned best_iteration = 0;

	for (unsigned iteration = 0;; iteration++) {
		struct measures now = measure(interior);

		if (iteration && !interior->careful && revise_arcs(interior))
			now = measure(interior);
		if (now.error < 0.7 * best ||
		    (best > GOOD_ENOUGH && (now.residual < 0.7 * least_residual ||
					    interior->product < 0.1 * least_product))) {
			best = fmin(best, now.error);
			least_residual = fmin(least_residual,
					      fmax(now.residual, 1e-9) > 1e-9 ? now.residual : 0);
			least_product = fmin(least_product, interior->product);
			best_iteration = iteration;
		}
		bool go_on = spef_job_continue(interior->job, program->stage, iteration, now.error);
		bool last =
			!go_on || interior->infeasible || now.error <= program->tolerance ||
			iteration == MOST_ITERATIONS ||
			iteration > best_iteration + (best < GOOD_ENOUGH ? PATIENCE / 3 : PATIENCE);

		/* Rounding can spoil the last iterates, so the best good one is kept. */
		if ((last || now.error < 1e3 * program->tolerance ||
		     (now.error < GOOD_ENOUGH && interior->primal_step < 0.5)) &&
		    now.error < flows->error)
			report(interior, now.error, flows);
		if (!go_on)
			return INTERRUPTED;
		interior->job->flow_iterations += !last;
		if (last || !advance(interior, &now))
			return flows->error <= fmax(GOOD_ENOUGH, program->tolerance) ? SOLVED
										     : UNSOLVED;
	}
}

/* A first attempt takes every short cut. If it stalls, a second starts cold and keeps every arc. */
enum outcome spef_program_solve(struct program *program, struct job *job, struct flows *flows)
{
	enum outcome outcome = UNSOLVED;
	bool infeasible = false;

	flows->error = INFINITY;
	for (int careful = 0; careful <= 1 && outcome != INTERRUPTED && !infeasible &&
			      flows->error > 1e3 * program->tolerance;
	     careful++) {
		struct interior interior;

		interior_init(&interior, program, job);
		interior.careful = careful;
		interior.start = careful ? NULL : program->start;
		spef_interior_start(&interior);
		spef_interior_assign_slots(&interior);
		outcome = iterate(&interior, flows);
		infeasible = interior.infeasible;
		interior_free(&interior);
	}
	return outcome;
}

/* How far an iterate is from the optimum. */
#include "solver/flows/interior.h"

#include <math.h>

/* Loads feel μ by its square root but the others directly, so those count for less in the error. */
#define RESIDUAL_PART 1e-4
#define MISMATCH_PART 1e-3

/* A small link can feel the errors of links this many times its size. */
#define SIZE_REACH 100

static void measure_commodity(struct interior *interior, struct commodity *commodity,
			      struct slice *slice)
{
	spef_commodity_measure(commodity, &interior->links, slice->load, &slice->measures);
}

static struct commodity_measures measure_commodities(struct interior *interior)
{
	struct commodity_measures sums = {0};

	spef_interior_visit(interior, measure_commodity);
	spef_interior_sum_loads(interior, interior->load);
	for (size_t s = 0; s < SLICES; s++) {
		const struct commodity_measures *part = &interior->slices[s].measures;

		sums.product += part->product;
		sums.weight += part->weight;
		sums.charge += part->charge;
		sums.mismatch += part->mismatch;
		sums.imbalance = fmax(sums.imbalance, part->imbalance);
		sums.shortcut = fmax(sums.shortcut, part->shortcut);
	}
	return sums;
}

/* What μ is compared with: the least price · size of any link, since every load must be right. */
static double least_scale(const struct interior *interior)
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
					    fmin(size[e], SIZE_REACH * least_size));
	return scale;
}

/* What all the capacity is worth at the prices, if capacities bind. No feasible flows cost more. */
static double capacity_worth(const struct interior *interior)
{
	const struct program *program = interior->program;
	double worth = 0;

	for (size_t i = 0; i < program->term_count; i++)
		if (program->terms[i].kind == TERM_HINGE || program->terms[i].kind == TERM_LEVEL)
			return INFINITY;
	for (size_t e = 0; e < interior->graph->link_count; e++)
		worth += interior->links.price[e] * program->problem->capacity[e];
	return worth;
}

struct measures spef_interior_measure(struct interior *interior)
{
	const struct program *program = interior->program;
	struct commodity_measures sums = measure_commodities(interior);
	double residual = sums.imbalance, mismatch = interior->has_level ? 0 : sums.shortcut,
	       scale = 0;

	for (size_t i = 0; i < program->term_count; i++) {
		const struct term *term = &program->terms[i];
		double size = fmax(interior->size[term->link], 1e-5 * term->bound);
		double price_error = fabs(spef_term_price_error(term, program->beta));

		sums.product += spef_term_product(term);
		sums.weight += spef_term_pairs(term) * interior->term_weight;
		residual = fmax(residual, fabs(spef_term_residual(term, interior->load[term->link],
								  interior->level)) /
						  size);
		if (term->kind == TERM_STEEP)
			residual = fmax(residual,
					price_error / program->beta * term->now.spare / size);
		else
			mismatch = fmax(mismatch, price_error * term->now.price /
							  interior->links.price[term->link]);
	}
	for (size_t e = 0; e < interior->graph->link_count; e++)
		scale += interior->links.price[e] * interior->size[e];
	mismatch = fmax(mismatch, sums.mismatch / scale);
	interior->product = sums.product / sums.weight;

	double link_product = interior->product * interior->commodity_count;
	if (interior->has_level) {
		double worth = 0;

		for (size_t e = 0; e < interior->graph->link_count; e++)
			worth += interior->level_bound[e] * interior->links.price[e];
		mismatch = fmax(mismatch, fabs(worth - 1));
	}

	double error = fmax(link_product / least_scale(interior), MISMATCH_PART * mismatch);

	return (struct measures){
		.product = sums.product,
		.residual = residual,
		.error = fmax(error, residual * fmax(residual, RESIDUAL_PART)),
		.mean_error = link_product * interior->graph->link_count / scale,
		.infeasible =
			sums.charge > capacity_worth(interior) * (1 + 1e-6) && sums.shortcut < 1e-6,
	};
}

/*
 * A link's cost as a sum of convex terms in its load. Each term adds its own part to the link's
 * price, and keeps load + spare + slack - excess = bound.
 */
#ifndef SPEF_SOLVER_FLOWS_TERMS_H
#define SPEF_SOLVER_FLOWS_TERMS_H

#include <stdbool.h>
#include <stdint.h>

enum term_kind {
	TERM_CAP,   /* the load may not pass the bound */
	TERM_LEVEL, /* nor bound · level, where the level is common to all links, and minimised */
	TERM_HINGE, /* each unit of load above the bound costs `strength` */

	/*
	 * The (q, β) utility: price · spare^β = exp(strength). Under a large β the spare hardly
	 * moves with the price, so a steep term is a cap that gives a little. Under a small β the
	 * price hardly moves with the spare; a gentle term has no slack, and needs a cap beside it.
	 */
	TERM_STEEP,
	TERM_GENTLE,
};

/* Slack and price are complementary; so are a hinge's excess and its margin, strength - price. */
struct term_values {
	double price, slack, spare, excess, margin;
};

struct term {
	enum term_kind kind;
	uint32_t link;
	double bound, strength;
	double floor; /* a steep term's link has this base price, which counts toward the term's own
		       */

	struct term_values now, step, solution;

	/* The linear model: Δload = drift + yield · Δprice, plus bound · Δlevel for a level. */
	double drift, yield;
	struct term_values own_drift;
};

/* What a Newton step aims for. */
struct aim {
	double product;	     /* of each complementary pair, for each unit of its weight */
	double correction;   /* the part of each residual to remove */
	double second_order; /* how much to allow for the product of the previous steps */
};

/* The longest steps that keep every variable positive, and sums that give the products then. */
struct reach {
	double primal, dual;
	double by_primal, by_dual, by_both; /* Σ Δx·z, Σ x·Δz and Σ Δx·Δz */
};

static inline void spef_reach_limit(struct reach *reach, double x, double dx, double z, double dz)
{
	if (x + reach->primal * dx < 0)
		reach->primal = -x / dx;
	if (z + reach->dual * dz < 0)
		reach->dual = -z / dz;
}

static inline void spef_reach_add(struct reach *reach, double x, double dx, double z, double dz)
{
	spef_reach_limit(reach, x, dx, z, dz);
	reach->by_primal += dx * z;
	reach->by_dual += x * dz;
	reach->by_both += dx * dz;
}

static inline bool spef_term_is_utility(const struct term *term)
{
	return term->kind == TERM_STEEP || term->kind == TERM_GENTLE;
}

/* Starts at about this price, with this product in each pair. Not for a gentle term. */
void spef_term_start(struct term *term, double price, double product, double beta);

/* Complementary pairs: how many, and the sum of their products. */
unsigned spef_term_pairs(const struct term *term);
double spef_term_product(const struct term *term);

double spef_term_residual(const struct term *term, double load, double level);

/* The logarithm of the price that a utility's spare calls for, over its price. */
double spef_term_price_error(const struct term *term, double beta);

void spef_term_linearise(struct term *term, const struct aim *aim, double residual, double beta);

void spef_term_find_step(struct term *term, double price_step, double beta, struct reach *reach);
void spef_term_take_step(struct term *term, double primal, double dual);

#endif

#include "solver/flows/terms.h"

#include <math.h>

void spef_term_start(struct term *term, double price, double product, double beta)
{
	struct term_values *now = &term->now;

	*now = (struct term_values){.price = price};
	if (term->kind == TERM_HINGE) {
		now->price = fmin(price, term->strength / 2);
		now->margin = term->strength - now->price;
		now->excess = product / now->margin;
	}
	now->slack = product / now->price;
	if (term->kind == TERM_STEEP)
		now->spare = exp((term->strength - log(price + term->floor)) / beta);
}

unsigned spef_term_pairs(const struct term *term)
{
	return term->kind == TERM_GENTLE ? 0 : term->kind == TERM_HINGE ? 2 : 1;
}

double spef_term_product(const struct term *term)
{
	return term->now.slack * term->now.price + term->now.excess * term->now.margin;
}

double spef_term_residual(const struct term *term, double load, double level)
{
	return term->bound * (term->kind == TERM_LEVEL ? level : 1) - load - term->now.spare -
	       term->now.slack + term->now.excess;
}

double spef_term_price_error(const struct term *term, double beta)
{
	if (!spef_term_is_utility(term))
		return 0;
	return term->strength - beta * log(term->now.spare) - log(term->now.price + term->floor);
}

/*
 * Newton's method is applied to price^(1/β) · spare = constant, or for β < 1 to its β-th power.
 * Either is close to a product of two variables, which is what the method is good at.
 */
static double spare_drift(const struct term *term, const struct aim *aim, double beta)
{
	const struct term_values *now = &term->now, *step = &term->step;
	double root = fmax(beta, 1);
	double change = root * expm1(fmin(spef_term_price_error(term, beta) / root, 10));

	change -= aim->second_order * beta / root * step->spare / now->spare * step->price /
		  (now->price + term->floor);
	return now->spare * change / beta;
}

void spef_term_linearise(struct term *term, const struct aim *aim, double residual, double beta)
{
	const struct term_values *now = &term->now, *step = &term->step;
	struct term_values *drift = &term->own_drift;

	*drift = (struct term_values){0};
	term->yield = now->slack / now->price;
	if (term->kind != TERM_GENTLE)
		drift->slack = (aim->product - aim->second_order * step->slack * step->price) /
				       now->price -
			       now->slack;
	if (spef_term_is_utility(term)) {
		drift->spare = spare_drift(term, aim, beta);
		term->yield += now->spare / (beta * (now->price + term->floor));
	}
	if (term->kind == TERM_HINGE) {
		drift->excess = (aim->product - aim->second_order * step->excess * step->margin) /
					now->margin -
				now->excess;
		term->yield += now->excess / now->margin;
	}
	term->drift = aim->correction * residual - drift->spare - drift->slack + drift->excess;
}

void spef_term_find_step(struct term *term, double price_step, double beta, struct reach *reach)
{
	const struct term_values *now = &term->now, *drift = &term->own_drift;
	struct term_values *step = &term->step;

	step->price = price_step;
	step->slack = drift->slack - now->slack / now->price * step->price;
	spef_reach_add(reach, now->slack, step->slack, now->price, step->price);
	if (spef_term_is_utility(term)) {
		step->spare = drift->spare -
			      now->spare / (beta * (now->price + term->floor)) * step->price;
		spef_reach_limit(reach, now->spare, step->spare, now->price, step->price);
	}
	if (term->kind == TERM_HINGE) {
		step->margin = -step->price;
		step->excess = drift->excess - now->excess / now->margin * step->margin;
		spef_reach_add(reach, now->excess, step->excess, now->margin, step->margin);
	}
}

void spef_term_take_step(struct term *term, double primal, double dual)
{
	term->now.slack += primal * term->step.slack;
	term->now.spare += primal * term->step.spare;
	term->now.excess += primal * term->step.excess;
	term->now.price += dual * term->step.price;
	term->now.margin += dual * term->step.margin;
}

#include "solver/plan.h"

#include <stdlib.h>

#include "base/memory.h"

struct spef_plan *spef_plan_new(size_t link_count)
{
	struct spef_plan *plan = spef_alloc(1, sizeof *plan);

	plan->link_count = link_count;
	plan->first_weight = spef_alloc(link_count, sizeof *plan->first_weight);
	plan->second_weight = spef_alloc(link_count, sizeof *plan->second_weight);
	plan->price = spef_alloc(link_count, sizeof *plan->price);
	plan->load = spef_alloc(link_count, sizeof *plan->load);
	return plan;
}

struct spef_plan *spef_plan_copy(const struct spef_plan *plan)
{
	struct spef_plan *copy = spef_duplicate(plan, 1, sizeof *plan);
	size_t count = plan->link_count;

	copy->first_weight = spef_duplicate(plan->first_weight, count, sizeof *plan->first_weight);
	copy->second_weight =
		spef_duplicate(plan->second_weight, count, sizeof *plan->second_weight);
	copy->price = spef_duplicate(plan->price, count, sizeof *plan->price);
	copy->load = spef_duplicate(plan->load, count, sizeof *plan->load);
	return copy;
}

void spef_plan_free(struct spef_plan *plan)
{
	if (!plan)
		return;
	free(plan->first_weight);
	free(plan->second_weight);
	free(plan->price);
	free(plan->load);
	free(plan);
}

const char *spef_plan_status_name(enum spef_plan_status status)
{
	static const char *const names[] = {
		[SPEF_PLAN_OPTIMAL] = "optimal",
		[SPEF_PLAN_WITHIN_TOLERANCE] = "within-tolerance",
		[SPEF_PLAN_APPROXIMATE] = "approximate",
		[SPEF_PLAN_TIME_LIMIT] = "time-limit",
		[SPEF_PLAN_OVERLOADED] = "overloaded",
	};

	return names[status];
}

/* cc example.c $(pkg-config --cflags --libs libspef) */
#include <stdio.h>
#include <stdlib.h>

#include <spef.h>

static void check(const spef_planner *planner, spef_result result)
{
	if (result == SPEF_RESULT_OK)
		return;
	fprintf(stderr, "%s\n", spef_planner_error(planner));
	exit(result);
}

static void solve_for(spef_planner *planner, double rate)
{
	spef_planner_clear_demands(planner);
	check(planner, spef_planner_add_demand(planner, "a", "c", rate));
	check(planner, spef_planner_solve(planner));
	printf("%s: a sends %.1f%% directly; %.0f first weights changed\n",
	       spef_planner_status(planner), 100 * spef_planner_share(planner, 0, "c"),
	       spef_planner_plan_value(planner, SPEF_VALUE_CHANGED_FIRST_WEIGHTS));
}

int main(void)
{
	spef_planner *planner = spef_planner_new();

	check(planner, spef_planner_add_router(planner, "a"));
	check(planner, spef_planner_add_router(planner, "b"));
	check(planner, spef_planner_add_router(planner, "c"));
	check(planner, spef_planner_add_link(planner, "a", "c", 1e9, 0, 0));
	check(planner, spef_planner_add_link(planner, "a", "b", 1e9, 0, 0));
	check(planner, spef_planner_add_link(planner, "b", "c", 1e9, 0, 0));
	solve_for(planner, 1e9);
	solve_for(planner, 1.4e9);
	spef_planner_free(planner);
	return 0;
}

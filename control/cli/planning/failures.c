#include "cli/planning/planning.h"

#include <stdlib.h>

#include "cli/table.h"
#include "solver/failures.h"

struct study {
	struct planning planning;
	struct spef_plan *plan;
	struct spef_failure *failures;
	size_t count;
	bool no_solve;
};

static int worst_first(const void *left, const void *right)
{
	const struct spef_failure *a = left, *b = right;

	if (a->max_utilization != b->max_utilization)
		return a->max_utilization < b->max_utilization ? 1 : -1;
	return a->link < b->link ? -1 : 1;
}

static json_t *link_to_json(const struct planning *planning, uint32_t e)
{
	const struct spef_link *link = &planning->network->links[e];

	return json_pack("{ss ss si}", "from", router_name(planning, link->from), "to",
			 router_name(planning, link->to), "link", e);
}

static void print_as_json(const struct study *study)
{
	json_t *list = json_array();

	for (const struct spef_failure *failure = study->failures;
	     failure < study->failures + study->count; failure++) {
		json_t *item = link_to_json(&study->planning, failure->link);

		json_object_update_new(
			item,
			json_pack("{sb sf sf so}", "duplex", failure->reverse != SPEF_NO_LINK,
				  "lost_rate", failure->lost_rate, "max_utilization",
				  failure->max_utilization, "busiest",
				  failure->max_utilization > 0
					  ? link_to_json(&study->planning, failure->busiest_link)
					  : json_null()));
		if (!study->no_solve)
			json_object_update_new(
				item, json_pack("{sf ss}", "solved_max_utilization",
						failure->solved_max_utilization, "solved_status",
						spef_plan_status_name(failure->solved_status)));
		json_array_append_new(list, item);
	}
	print_json(json_pack("{sf so}", "max_utilization", study->plan->max_utilization, "failures",
			     list));
}

static void print_as_table(const struct study *study)
{
	const struct planning *planning = &study->planning;
	struct table *table = table_new(
		study->no_solve
			? "FAILED LINK\t>CUT OFF\t>SAME WEIGHTS\tBUSIEST LINK"
			: "FAILED LINK\t>CUT OFF\t>SAME WEIGHTS\tBUSIEST LINK\t>NEW SOLVE\tSTATUS");

	qsort(study->failures, study->count, sizeof *study->failures, worst_first);
	for (const struct spef_failure *failure = study->failures;
	     failure < study->failures + study->count; failure++) {
		const struct spef_link *link = &planning->network->links[failure->link];
		const struct spef_link *busiest = &planning->network->links[failure->busiest_link];

		table_cell(table, "%s %s %s", router_name(planning, link->from),
			   failure->reverse == SPEF_NO_LINK ? "->" : "<->",
			   router_name(planning, link->to));
		table_cell(table, "%s",
			   failure->lost_rate > 0 ? rounded_rate_text(failure->lost_rate).text
						  : "-");
		table_cell(table, "%.1f%%", 100 * failure->max_utilization);
		table_cell(table, failure->max_utilization > 0 ? "%s -> %s" : "-",
			   router_name(planning, busiest->from),
			   router_name(planning, busiest->to));
		if (!study->no_solve) {
			table_cell(table, "%.1f%%", 100 * failure->solved_max_utilization);
			table_cell(table, "%s", spef_plan_status_name(failure->solved_status));
		}
	}
	printf("Maximum utilization after each failure, worst first. With none it is %.1f%%.\n",
	       100 * study->plan->max_utilization);
	table_print(table);
}

static enum spef_status examine(struct study *study, struct spef_error *error)
{
	struct planning *planning = &study->planning;
	enum spef_status status = SPEF_OK;

	study->failures = spef_failures_list(planning->network, &study->count);
	for (size_t i = 0; !status && i < study->count; i++) {
		planning_set_task(planning, "failure %zu of %zu", i + 1, study->count);
		spef_failure_route(planning->network, study->plan, &study->failures[i]);
		if (!study->no_solve)
			status = spef_failure_solve(planning->network, study->plan,
						    &planning->solve, &study->failures[i], error);
	}
	planning_clear_progress(planning);
	return status;
}

enum spef_status run_failures(struct invocation *call, struct spef_error *error)
{
	struct study study = {0};
	const char *plan_path = NULL;
	const struct command_option options[] = {
		{.more = planning_options(&study.planning)},
		{"plan", "FILE", "start from this plan instead of solving", .text = &plan_path},
		{"no-solve", NULL, "skip the new solve after each failure",
		 .flag = &study.no_solve},
		{0},
	};
	enum spef_status status = planning_begin(&study.planning, call, options, error);

	if (status)
		return status;
	status = planning_get_plan(&study.planning, plan_path, &study.plan, error);
	if (!status) {
		status = examine(&study, error);
		if (!status)
			(study.planning.json ? print_as_json : print_as_table)(&study);
		free(study.failures);
		spef_plan_free(study.plan);
	}
	planning_end(&study.planning);
	return status;
}

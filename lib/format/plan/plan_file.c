#include "format/plan/plan_file.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "format/network_file.h"
#include "format/text.h"
#include "format/value.h"
#include "solver/graph.h"

#define PLAN_FORMAT 1

static json_t *real_or_null(double value)
{
	return isfinite(value) ? json_real(value + 0.0) : json_null();
}

json_t *spef_evidence_to_json(const struct spef_evidence *evidence)
{
	return json_pack(
		"{ss so so so so so so sI sf sI s{si si si} sf}", "status",
		spef_plan_status_name(evidence->status), "cost", real_or_null(evidence->cost),
		"lower_bound", real_or_null(evidence->lower_bound), "gap",
		real_or_null(evidence->gap), "load_error", real_or_null(evidence->load_error),
		"balanced_down_to", real_or_null(evidence->balanced_down_to), "largest_scale",
		real_or_null(evidence->largest_scale), "unreachable_demands",
		(json_int_t)evidence->unreachable_demands, "unreachable_rate",
		evidence->unreachable_rate, "changed_first_weights",
		(json_int_t)evidence->changed_first_weights, "iterations", "flows",
		evidence->flow_iterations, "first_weights", evidence->rounding_rounds,
		"second_weights", evidence->split_iterations, "seconds", evidence->seconds);
}

static json_t *link_to_json(const struct spef_network *network, const struct spef_plan *plan,
			    size_t e)
{
	const struct spef_link *link = &network->links[e];

	return json_pack("{ss ss sf si sf so so so}", "from", network->routers[link->from].name,
			 "to", network->routers[link->to].name, "capacity", link->capacity,
			 "first_weight", plan->first_weight[e], "second_weight",
			 plan->second_weight[e], "price", real_or_null(plan->price[e]), "load",
			 real_or_null(plan->load[e]), "utilization",
			 real_or_null(plan->load[e] / link->capacity));
}

json_t *spef_plan_to_json(const struct spef_network *network, const struct spef_plan *plan)
{
	const struct spef_goal *goal = &plan->goal;
	bool utility = goal->objective == SPEF_UTILITY;
	json_t *links = json_array();

	for (size_t e = 0; e < plan->link_count; e++)
		json_array_append_new(links, link_to_json(network, plan, e));
	return json_pack("{si ss so* ss* so so so so}", "format", PLAN_FORMAT, "objective",
			 spef_objective_words[goal->objective], "beta",
			 utility ? json_real(goal->beta) : NULL, "q",
			 utility ? spef_q_words[goal->q] : NULL, "max_utilization",
			 real_or_null(plan->max_utilization), "utility",
			 real_or_null(plan->utility), "evidence",
			 spef_evidence_to_json(&plan->evidence), "links", links);
}

struct reading {
	const struct spef_network *network;
	struct graph graph;
	struct spef_plan *plan;
	size_t matched;
};

static double number_or_nan(const json_t *object, const char *key)
{
	const json_t *value = json_object_get(object, key);

	return json_is_number(value) ? json_number_value(value) : NAN;
}

/* Parallel links are matched in order. */
static uint32_t find_link(const struct reading *reading, const char *from, const char *to)
{
	const struct graph *graph = &reading->graph;
	uint32_t tail = spef_network_find_router(reading->network, from);
	uint32_t head = spef_network_find_router(reading->network, to);

	if (tail == SPEF_NO_ROUTER)
		return UINT32_MAX;
	for (size_t i = graph->out.start[tail]; i < graph->out.start[tail + 1]; i++)
		if (graph->head[graph->out.link[i]] == head &&
		    !reading->plan->first_weight[graph->out.link[i]])
			return graph->out.link[i];
	return UINT32_MAX;
}

static enum spef_status read_link(struct reading *reading, const json_t *item,
				  struct spef_error *error)
{
	const char *from = json_string_value(json_object_get(item, "from"));
	const char *to = json_string_value(json_object_get(item, "to"));
	double first = number_or_nan(item, "first_weight"),
	       second = number_or_nan(item, "second_weight");

	if (!from || !to)
		return spef_fail(error, SPEF_BAD_INPUT, "expected the names \"from\" and \"to\"");
	if (!(first >= 1 && first <= SPEF_MAX_FIRST_WEIGHT && first == floor(first)))
		return spef_fail(error, SPEF_BAD_INPUT,
				 "bad first_weight: expected a whole number from 1 to %d",
				 SPEF_MAX_FIRST_WEIGHT);
	if (!(second >= 0 && second <= SPEF_MAX_SECOND_WEIGHT))
		return spef_fail(error, SPEF_BAD_INPUT,
				 "bad second_weight: expected a number from 0 to %g",
				 SPEF_MAX_SECOND_WEIGHT);

	uint32_t e = find_link(reading, from, to);

	if (e != UINT32_MAX) {
		reading->plan->first_weight[e] = first;
		reading->plan->second_weight[e] = second;
		reading->plan->price[e] = number_or_nan(item, "price");
		reading->plan->load[e] = fmax(number_or_nan(item, "load"), 0);
		reading->matched++;
	}
	return SPEF_OK;
}

/* The goal only tells a re-solve whether the prices are of use, so a strange one is no error. */
static void read_goal(const json_t *root, struct spef_goal *goal)
{
	const char *objective = json_string_value(json_object_get(root, "objective"));
	const char *q = json_string_value(json_object_get(root, "q"));
	unsigned objective_choice = SPEF_UTILITY, q_choice = SPEF_Q_ONE;
	struct spef_error ignored;

	spef_choice_parse(objective ? objective : "", spef_objective_words, &objective_choice,
			  &ignored);
	spef_choice_parse(q ? q : "", spef_q_words, &q_choice, &ignored);
	*goal = (struct spef_goal){objective_choice, q_choice, number_or_nan(root, "beta")};
}

static enum spef_status read_plan(struct reading *reading, const json_t *root,
				  struct spef_error *error)
{
	const json_t *links = json_object_get(root, "links"), *item;
	size_t index;

	if (number_or_nan(root, "format") != PLAN_FORMAT || !json_is_array(links))
		return spef_fail(error, SPEF_BAD_INPUT,
				 "expected a plan of format %d, as spef solve --json prints",
				 PLAN_FORMAT);
	json_array_foreach(links, index, item)
		if (read_link(reading, item, error)) {
			spef_error_prefix(error, "links[%zu]", index);
			return SPEF_BAD_INPUT;
		}
	if (!reading->matched && reading->network->link_count)
		return spef_fail(error, SPEF_BAD_INPUT,
				 "the plan is for another network: they have no link in common");
	read_goal(root, &reading->plan->goal);
	return SPEF_OK;
}

enum spef_status spef_plan_read(const char *path, const struct spef_network *network,
				struct spef_plan **plan, struct spef_error *error)
{
	struct reading reading = {.network = network};
	struct spef_text text;
	json_error_t syntax;
	enum spef_status status = spef_text_read(path, &text, error);

	if (status)
		return status;

	json_t *root = json_loads(text.bytes, JSON_REJECT_DUPLICATES, &syntax);

	spef_text_free(&text);
	if (!root)
		return spef_fail_at(error, path, syntax.line > 0 ? syntax.line : 0,
				    "not a plan in JSON: %s", spef_excerpt(syntax.text).text);
	reading.plan = spef_plan_new(network->link_count);
	spef_graph_init_network(&reading.graph, network);
	status = read_plan(&reading, root, error);
	if (status) {
		spef_error_prefix(error, "%s", path);
		spef_plan_free(reading.plan);
	} else {
		*plan = reading.plan;
	}
	spef_graph_free(&reading.graph);
	json_decref(root);
	return status;
}

/* A folder of demand matrices, solved one after another as a running network would. */
#include <ctype.h>
#include <dirent.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "cli/files/commands.h"
#include "cli/planning/planning.h"
#include "cli/table.h"
#include "format/csv.h"
#include "format/string_index.h"
#include "solver/baselines.h"
#include "solver/routing.h"

enum routing_kind {
	OSPF,
	FIXED,
	RESOLVED,
	ROUTING_KINDS,
};

static const char *const routing_names[ROUTING_KINDS] = {"ospf", "fixed", "resolved"};

struct step {
	const char *file;
	double demand;
	double max_utilization[ROUTING_KINDS], utility[ROUTING_KINDS];
	size_t changed_costs;
	enum spef_plan_status status;
};

struct series {
	struct planning planning;
	struct dirent **files;
	struct step *steps;
	size_t count;
	struct spef_plan *fixed, *latest;
	double *load;
	struct spef_string_index warned;
};

struct summary {
	double mean[ROUTING_KINDS], peak[ROUTING_KINDS];
	size_t changed_costs, changing_steps;
};

/* The files are alike, so each kind of warning is given for the first that earns it. */
static void warn_once(void *context, const char *message)
{
	struct series *series = context;
	const char *after_path = strstr(message, ": ");
	char kind[32] = "";

	for (const char *c = after_path ? after_path + 2 : message;
	     *c && *c != ':' && strlen(kind) < sizeof kind - 1; c++)
		if (isalpha((unsigned char)*c))
			kind[strlen(kind)] = *c;
	if (spef_index_find(&series->warned, kind) == SPEF_NOT_INDEXED)
		print_warning("%s", message);
	spef_index_add(&series->warned, kind, 0);
}

static int is_matrix_file(const struct dirent *entry)
{
	return *entry->d_name != '.' && entry->d_type != DT_DIR;
}

static enum spef_status list_files(struct series *series, const char *folder,
				   struct spef_error *error)
{
	int count = scandir(folder, &series->files, is_matrix_file, versionsort);

	if (count < 0)
		return spef_fail_errno(error, SPEF_BAD_INPUT, "cannot read the folder %s", folder);
	series->count = count;
	series->steps = spef_alloc(count, sizeof *series->steps);
	if (!count)
		return spef_fail(error, SPEF_BAD_INPUT, "%s has no files of demands", folder);
	return SPEF_OK;
}

static void measure(const struct series *series, const double *load, enum routing_kind kind,
		    struct step *step)
{
	step->max_utilization[kind] = spef_max_utilization(series->planning.network, load);
	step->utility[kind] = spef_utility(series->planning.network, load);
}

static enum spef_status solve_step(struct series *series, struct step *step,
				   struct spef_error *error)
{
	struct spef_network *network = series->planning.network;
	struct spef_plan *plan;
	enum spef_status status;

	series->planning.solve.previous = series->latest ? series->latest : series->fixed;
	status = spef_solve(network, &series->planning.solve, &plan, error);
	if (status)
		return status;
	if (plan->evidence.unreachable_demands)
		warn_once(series, "some demands have no path, and are left out");
	spef_plan_free(series->latest);
	series->latest = plan;
	if (!series->fixed)
		series->fixed = spef_plan_copy(plan);
	step->demand = spef_network_total_demand(network);
	step->changed_costs = plan->evidence.changed_first_weights;
	step->status = plan->evidence.status;
	measure(series, plan->load, RESOLVED, step);
	spef_route_demands(network,
			   &(struct spef_weights){.first = series->fixed->first_weight,
						  .second = series->fixed->second_weight},
			   series->load);
	measure(series, series->load, FIXED, step);
	spef_baseline_loads(network, SPEF_INVCAP, NULL, series->load);
	measure(series, series->load, OSPF, step);
	return SPEF_OK;
}

static enum spef_status run_steps(struct series *series, const char *folder,
				  struct spef_error *error)
{
	struct planning *planning = &series->planning;
	enum spef_status status = SPEF_OK;

	planning->solve.best_effort = true;
	planning->input.warn = warn_once;
	planning->input.warn_context = series;
	series->load = spef_alloc(planning->network->link_count, sizeof *series->load);
	for (size_t s = 0; !status && s < series->count; s++) {
		char *path = spef_format("%s/%s", folder, series->files[s]->d_name);

		series->steps[s].file = series->files[s]->d_name;
		planning_set_task(planning, "matrix %zu of %zu", s + 1, series->count);
		status = network_input_read_demands(&planning->input, path, planning->network,
						    error);
		if (!status && (status = solve_step(series, &series->steps[s], error)))
			spef_error_prefix(error, "%s", path);
		free(path);
	}
	planning_clear_progress(planning);
	return status;
}

static struct summary summarize(const struct series *series)
{
	struct summary summary = {0};

	for (const struct step *step = series->steps; step < series->steps + series->count;
	     step++) {
		for (size_t k = 0; k < ROUTING_KINDS; k++) {
			summary.mean[k] += step->max_utilization[k] / (double)series->count;
			summary.peak[k] = fmax(summary.peak[k], step->max_utilization[k]);
		}
		summary.changed_costs += step->changed_costs;
		summary.changing_steps += step->changed_costs > 0;
	}
	return summary;
}

static json_t *step_to_json(const struct step *step)
{
	json_t *item =
		json_pack("{so? sf}", "file", json_string(step->file), "demand", step->demand);

	for (size_t k = 0; k < ROUTING_KINDS; k++)
		json_object_set_new(item, routing_names[k],
				    json_pack("{sf so?}", "max_utilization",
					      step->max_utilization[k], "utility",
					      json_real(step->utility[k])));
	json_object_set_new(item, "changed_costs", json_integer((json_int_t)step->changed_costs));
	json_object_set_new(item, "status", json_string(spef_plan_status_name(step->status)));
	return item;
}

static void print_as_json(const struct series *series)
{
	struct summary summary = summarize(series);
	json_t *steps = json_array(), *totals = json_object();

	for (size_t s = 0; s < series->count; s++)
		json_array_append_new(steps, step_to_json(&series->steps[s]));
	for (size_t k = 0; k < ROUTING_KINDS; k++)
		json_object_set_new(
			totals, routing_names[k],
			json_pack("{sf sf}", "mean", summary.mean[k], "peak", summary.peak[k]));
	json_object_set_new(totals, "changed_costs",
			    json_integer((json_int_t)summary.changed_costs));
	print_json(json_pack("{so so}", "steps", steps, "summary", totals));
}

static void print_as_csv(const struct series *series)
{
	puts("file,demand,ospf,fixed,resolved,changed_costs,status");
	for (const struct step *step = series->steps; step < series->steps + series->count;
	     step++) {
		spef_csv_write_text(stdout, step->file);
		printf(",%.0f", step->demand);
		for (size_t k = 0; k < ROUTING_KINDS; k++)
			printf(",%.6f", step->max_utilization[k]);
		printf(",%zu,%s\n", step->changed_costs, spef_plan_status_name(step->status));
	}
}

static void add_row(struct table *table, const char *title, const char *demand,
		    const double *utilizations)
{
	table_cell(table, "%s", title);
	table_cell(table, "%s", demand);
	for (size_t k = 0; k < ROUTING_KINDS; k++)
		table_cell(table, "%.1f%%", 100 * utilizations[k]);
}

static void print_as_table(const struct series *series)
{
	struct table *table =
		table_new("MATRIX\t>DEMAND\t>OSPF\t>FIXED SPEF\t>RE-SOLVED\t>COSTS CHANGED");
	struct summary summary = summarize(series);

	for (const struct step *step = series->steps; step < series->steps + series->count;
	     step++) {
		add_row(table, step->file, rounded_rate_text(step->demand).text,
			step->max_utilization);
		table_cell(table, "%zu", step->changed_costs);
	}
	add_row(table, "mean", "", summary.mean);
	table_end_row(table);
	add_row(table, "peak", "", summary.peak);
	table_end_row(table);
	puts("Maximum utilization for each matrix.");
	table_print(table);
	printf("Re-solving changed %zu costs, in %zu of %zu steps.\n", summary.changed_costs,
	       summary.changing_steps, series->count);
}

static void series_free(struct series *series)
{
	for (size_t s = 0; s < series->count; s++)
		free(series->files[s]);
	free(series->files);
	free(series->steps);
	free(series->load);
	spef_plan_free(series->fixed);
	spef_plan_free(series->latest);
	spef_index_clear(&series->warned);
	planning_end(&series->planning);
}

enum spef_status run_series(struct invocation *call, struct spef_error *error)
{
	struct series series = {0};
	struct planning *planning = &series.planning;
	double keep_tolerance = SPEF_DEFAULT_KEEP_TOLERANCE;
	const char *plan = NULL;
	bool csv = false;
	const struct command_option options[] = {
		{"plan", "FILE", "the fixed weights (default: those for the first matrix)",
		 .text = &plan},
		{"keep-tolerance", "GAP", "keep the costs while they lose no more (default 0.001)",
		 .number = &keep_tolerance},
		{"csv", NULL, "print CSV", .flag = &csv},
		{.more = planning_options(planning)},
		{0},
	};
	enum spef_status status;

	if (command_parse(call, options, 2, 2, error) || planning_start(planning, error))
		return SPEF_BAD_INPUT;
	if (planning->input.gravity || (csv && planning->json))
		return spef_fail(error, SPEF_BAD_INPUT, "%s",
				 planning->input.gravity
					 ? "a series has its own demands: leave --gravity out"
					 : "give --csv or --json, not both");
	planning->solve.keep_tolerance = keep_tolerance;
	status = network_input_read(&planning->input, call->operands[0], NULL, &planning->network,
				    error);
	if (!status && plan)
		status = planning_get_plan(planning, plan, &series.fixed, error);
	if (!status)
		status = list_files(&series, call->operands[1], error);
	if (!status)
		status = run_steps(&series, call->operands[1], error);
	if (!status)
		(planning->json ? print_as_json : csv ? print_as_csv : print_as_table)(&series);
	series_free(&series);
	return status;
}

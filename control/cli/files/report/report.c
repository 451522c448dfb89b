/*
 * The report: a fixed page, and the figures as JSON inside it. No user's text is written as HTML.
 */
#include <limits.h>
#include <string.h>

#include "base/memory.h"
#include "base/output_file.h"
#include "cli/files/commands.h"
#include "cli/files/report/study.h"

enum {
	MOST_SOLVES = 100,
};

extern const char embedded_page_html[], embedded_page_css[], embedded_elements_js[],
	embedded_routing_js[], embedded_layout_js[], embedded_map_js[], embedded_chart_js[],
	embedded_sections_js[], embedded_page_js[];

/* Without a '<', no name can close the script element that holds the JSON. */
static int write_json_part(const char *text, size_t size, void *stream)
{
	for (size_t i = 0; i < size; i++) {
		if (text[i] == '<')
			fputs("\\u003c", stream);
		else
			fputc(text[i], stream);
	}
	return 0;
}

/* Writes the page up to the marker, and returns what follows it. */
static const char *write_until(const char *page, const char *marker, FILE *stream)
{
	const char *place = strstr(page, marker);

	fwrite(page, 1, place - page, stream);
	return place + strlen(marker);
}

static void write_page(const json_t *study, FILE *stream)
{
	static const char *const scripts[] = {
		embedded_elements_js, embedded_routing_js,  embedded_layout_js, embedded_map_js,
		embedded_chart_js,    embedded_sections_js, embedded_page_js};
	const char *page = write_until(embedded_page_html, "/* style */", stream);

	fputs(embedded_page_css, stream);
	page = write_until(page, "/* study */", stream);
	json_dump_callback(study, write_json_part, stream,
			   JSON_COMPACT | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(7));
	page = write_until(page, "/* scripts */", stream);
	for (size_t s = 0; s < SPEF_COUNT_OF(scripts); s++)
		fputs(scripts[s], stream);
	fputs(page, stream);
}

static json_t *title_of(const char *path)
{
	const char *name = basename(path), *dot = strrchr(name, '.');
	json_t *title = json_stringn(name, dot && dot > name ? (size_t)(dot - name) : strlen(name));

	return title ? title : json_string("Network");
}

/* An option that is absent is ULONG_MAX. */
static enum spef_status settle_effort(const struct spef_network *network,
				      struct study_effort *effort, struct spef_error *error)
{
	struct study_effort usual = {.loads = 10, .failures = 10};

	if (network->link_count > 1000)
		usual = (struct study_effort){.loads = 3};
	else if (network->link_count > 300)
		usual = (struct study_effort){.loads = 6, .failures = 3};
	if (effort->loads == ULONG_MAX)
		effort->loads = usual.loads;
	if (effort->failures == ULONG_MAX)
		effort->failures = usual.failures;
	if (effort->loads > MOST_SOLVES || effort->failures > MOST_SOLVES)
		return spef_fail(error, SPEF_BAD_INPUT, "--loads and --failures: expected 0 to %d",
				 MOST_SOLVES);
	return SPEF_OK;
}

static enum spef_status make_study(struct planning *planning, struct study_effort effort,
				   json_t **study, struct spef_error *error)
{
	struct spef_plan *plan;
	enum spef_status status = settle_effort(planning->network, &effort, error);

	/* A network that is overloaded is the one that most needs showing. */
	planning->solve.best_effort = true;
	if (!status)
		status = planning_solve(planning, &plan, error);
	if (status)
		return status;
	status = study_network(planning, plan, effort, study, error);
	spef_plan_free(plan);
	return status;
}

static enum spef_status save_page(const json_t *study, const char *path, struct spef_error *error)
{
	struct spef_output_file file;
	enum spef_status status = spef_output_open(&file, path, error);

	if (status)
		return status;
	write_page(study, file.stream);
	status = spef_output_commit(&file, error);
	if (!status && strcmp(path, "-") != 0)
		fprintf(stderr, "Wrote %s\n", path);
	return status;
}

enum spef_status run_report(struct invocation *call, struct spef_error *error)
{
	struct study_effort effort = {ULONG_MAX, ULONG_MAX};
	struct planning planning;
	const char *output = "report.html";
	const struct command_option options[] = {
		{"output", "FILE", "the page (default report.html; - for standard output)", 'o',
		 .text = &output},
		{"loads", "N", "solve at this many loads (default 10; fewer if large)",
		 .integer = &effort.loads},
		{"failures", "N", "re-solve the N worst failures (default 10; fewer if large)",
		 .integer = &effort.failures},
		{.more = solving_options(&planning)},
		{0},
	};
	enum spef_status status = planning_begin(&planning, call, options, error);
	json_t *study = NULL;

	if (status)
		return status;
	status = make_study(&planning, effort, &study, error);
	if (!status) {
		json_object_set_new(study, "title", title_of(call->operands[0]));
		json_object_set_new(study, "version", json_string(SPEF_VERSION));
		status = save_page(study, output, error);
	}
	json_decref(study);
	planning_end(&planning);
	return status;
}

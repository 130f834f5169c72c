// Files, peak gains and passivity.

#include "support.h"
#include <stdio.h>

static const char *file(const char *name, const char *text) {
    FILE *stream = fopen(name, "w");
    EXPECT(stream && fputs(text, stream) >= 0 && fclose(stream) == 0);
    return name;
}

static void a_problem_file_solves(void) {
    kyplet_problem *problem;
    kyplet_result *result;
    size_t count;
    const char *text = "1\n1\n2\n1\n0 1 1 2 3\n1 1 1 1 1\n1 1 2 2 1\n";
    OK(kyplet_problem_read(file("p.dat-s", text), NULL, &problem));
    OK(kyplet_problem_constraints(problem, &count));
    OK(kyplet_solve(problem, NULL, &result));
    EXPECT(count == 1);
    NEAR(number(result, "objective"), 3);
    kyplet_result_free(result);
    kyplet_problem_free(problem);

    REFUSED(kyplet_problem_read("absent.json", NULL, &problem), SYSTEM, "absent.json");
    REFUSED(kyplet_problem_read(file("p.json", "{\"\\u0000\": 1}"), NULL, &problem), INVALID, "p.json");
}

static void a_resonator_has_its_peak(void) {
    kyplet_model *model;
    kyplet_result *result;
    const char *text = "{\"A\": [[0, 1], [-1, -0.2]], \"B\": [0, 1], \"C\": [1, 0]}";
    OK(kyplet_model_read(file("m.json", text), NULL, &model));
    OK(kyplet_peak_gain(model, -INFINITY, INFINITY, NULL, &result));
    EXPECT(status_of(result) == KYPLET_OPTIMAL && number(result, "stable") == 1);
    NEAR(number(result, "hinf"), 1 / (0.2 * sqrt(0.99)));
    NEAR(number(result, "peak_frequency"), sqrt(0.98));
    kyplet_matrix *none;
    REFUSED(kyplet_result_dual(result, 0, &none), UNAVAILABLE, "kyplet_solve");
    kyplet_result_free(result);
    kyplet_model_free(model);
}

static void a_hidden_mode_draws_a_warning(void) {
    kyplet_model *model;
    kyplet_result *result;
    const kyplet_matrix *a = REAL(2, 2, 0.5, 0, 0, 2), *b = REAL(2, 1, 1, 0), *c = REAL(1, 2, 1, 0);
    OK(kyplet_model_new(a, b, c, NULL, NULL, 0.1, &model));
    OK(kyplet_peak_gain(model, 0, 1, NULL, &result));
    NEAR(number(result, "linf"), 2);
    EXPECT(kyplet_result_warning(result, 0) && !kyplet_result_warning(result, 99));
    kyplet_result_free(result);
    kyplet_model_free(model);
}

// 2/(2s + 1) exceeds 1 below sqrt(3)/2 rad/s.
static void passivity_depends_on_the_representation(void) {
    kyplet_model *model;
    kyplet_result *result;
    const double *ends;
    size_t length;
    OK(kyplet_model_new(NUMBER(-1), NUMBER(1), NUMBER(2), NUMBER(0), NUMBER(2), 0, &model));
    OK(kyplet_passivity(model, KYPLET_IMMITTANCE, NULL, &result));
    EXPECT(number(result, "passive") == 1);
    kyplet_result_free(result);

    OK(kyplet_passivity(model, KYPLET_SCATTERING, NULL, &result));
    OK(kyplet_result_vector(result, "violations", &ends, &length));
    EXPECT(number(result, "passive") == 0 && length == 2);
    NEAR(number(result, "margin"), -1);
    NEAR(ends[1], sqrt(3) / 2);
    kyplet_result_free(result);
    kyplet_model_free(model);
}

void test_files_and_models(void) {
    a_problem_file_solves();
    a_resonator_has_its_peak();
    a_hidden_mode_draws_a_warning();
    passivity_depends_on_the_representation();
}

// Null pointers, impossible sizes and malformed data give a code and name the argument.

#include "support.h"

#define NO(call, name) REFUSED(call, NULL, name ": is NULL")

static kyplet_matrix *matrix;
static kyplet_constraint *constraint;
static kyplet_problem *problem;
static kyplet_model *model;
static kyplet_result *result;
static const double *values;
static double value;
static size_t size;

static void null_pointers(const kyplet_matrix *one) {
    kyplet_status status;
    matrix = NUMBER(1);
    NO(kyplet_matrix_dense(1, 1, 0, NULL, &matrix), "values");
    EXPECT(matrix == NULL);
    NO(kyplet_matrix_dense(1, 1, 0, &value, NULL), "out");
    NO(kyplet_matrix_sparse(1, 1, 1, &size, NULL, 0, &value, &matrix), "j");
    NO(kyplet_matrix_low_rank(NULL, &value, 1, &matrix), "factor");
    NO(kyplet_matrix_shape(NULL, NULL, NULL, NULL), "matrix");
    NO(kyplet_matrix_copy(one, 0, NULL, 1), "values");
    NO(kyplet_constraint_kyp(0, one, NULL, one, NULL, 0, &constraint), "b");
    NO(kyplet_constraint_lmi(one, NULL, 1, &constraint), "f");
    NO(kyplet_constraint_linear(0, one, NULL, 1, &constraint), "h");
    NO(kyplet_constraint_polynomial(0, 0, NULL, &constraint), "table");
    NO(kyplet_constraint_matrix_polynomial(0, 0, 1, NULL, NULL, 0, &constraint), "c0");
    NO(kyplet_constraint_set_band(NULL, 0, 1), "constraint");
    NO(kyplet_constraint_set_e(NULL, one), "constraint");
    NO(kyplet_problem_new(NULL, 1, &problem), "cost");
    NO(kyplet_problem_read(NULL, NULL, &problem), "path");
    NO(kyplet_problem_add(NULL, NULL, NULL), "problem");
    NO(kyplet_problem_constraints(NULL, &size), "problem");
    NO(kyplet_problem_set_cost(NULL, &value, 1), "problem");
    NO(kyplet_model_new(one, one, NULL, NULL, NULL, 0, &model), "c");
    NO(kyplet_settings_new(NULL), "out");
    NO(kyplet_settings_set_threads(NULL, 1), "settings");
    NO(kyplet_settings_set_callback(NULL, NULL, NULL), "settings");
    NO(kyplet_settings_set_interrupt(NULL, true), "settings");
    NO(kyplet_solve(NULL, NULL, &result), "problem");
    NO(kyplet_peak_gain(NULL, 0, 1, NULL, &result), "model");
    NO(kyplet_passivity(NULL, 0, NULL, &result), "model");
    NO(kyplet_result_status(NULL, &status), "result");
    NO(kyplet_result_vector(NULL, "x", &values, &size), "result");
    NO(kyplet_result_dual(NULL, 0, &matrix), "result");
    EXPECT(kyplet_result_warning(NULL, 0) == NULL);
    kyplet_matrix_free(NULL);
    kyplet_constraint_free(NULL);
    kyplet_problem_free(NULL);
    kyplet_model_free(NULL);
    kyplet_settings_free(NULL);
    kyplet_result_free(NULL);
}

static void impossible_sizes(const kyplet_matrix *one) {
    const size_t negative = (size_t)-1, most = 10000000;
    REFUSED(kyplet_matrix_dense(negative, 0, 0, &value, &matrix), SIZE, "rows");
    REFUSED(kyplet_matrix_dense(most, most, 0, &value, &matrix), SIZE, "values");
    REFUSED(kyplet_matrix_sparse(1, 1, negative, &size, &size, 0, &value, &matrix), SIZE, "i:");
    REFUSED(kyplet_matrix_copy(one, KYPLET_COMPLEX, &value, 1), SIZE, "takes 2 doubles");
    REFUSED(kyplet_constraint_lmi(one, LIST(one), negative, &constraint), SIZE, "variables");
    REFUSED(kyplet_problem_new(&value, negative, &problem), SIZE, "variables");
}

static void malformed_data(const kyplet_matrix *one) {
    REFUSED(kyplet_matrix_dense(1, 1, -1, &value, &matrix), INVALID, "format");
    REFUSED(kyplet_matrix_dense(1, 1, 0, VALUES(NAN), &matrix), INVALID, "(0, 0)");
    REFUSED(kyplet_matrix_copy(dense(1, 1, KYPLET_COMPLEX, VALUES(0, 1)), 0, &value, 1), INVALID,
            "KYPLET_COMPLEX");
    REFUSED(kyplet_problem_new(VALUES(INFINITY), 1, &problem), INVALID, "cost");
    REFUSED(kyplet_constraint_kyp(0, one, one, one, NULL, 0, &constraint), INVALID, "M0");
    REFUSED(kyplet_model_new(one, one, one, NULL, NULL, -1, &model), INVALID, "dt");

    OK(kyplet_constraint_lmi(NULL, LIST(one), 1, &constraint));
    REFUSED(kyplet_constraint_set_band(constraint, 2, 1), INVALID, "reversed");
    REFUSED(kyplet_constraint_set_band(constraint, 1, 2), INVALID, "no frequency");
    REFUSED(kyplet_constraint_set_p_cost(constraint, one), INVALID, "not a KYP");
    problem = least(constraint);
    OK(kyplet_solve(problem, NULL, &result));
    REFUSED(kyplet_result_number(result, "cost", &value), INVALID, "\"objective\"");
    REFUSED(kyplet_result_dual(result, 1, &matrix), SIZE, "constraint");
    NO(kyplet_result_number(result, NULL, &value), "key");
    EXPECT(strcmp(kyplet_status_name(-1), "unknown") == 0);
    kyplet_result_free(result);
    kyplet_problem_free(problem);
}

void test_bad_input(void) {
    const kyplet_matrix *one = NUMBER(1);
    null_pointers(one);
    impossible_sizes(one);
    malformed_data(one);
}

// Each form of matrix, each kind of constraint, and the certificates.

#include "support.h"

typedef kyplet_code recovery(const kyplet_result *, size_t, kyplet_matrix **);

// The result outlives its problem.
static kyplet_result *solved(kyplet_problem *problem, kyplet_status expected) {
    kyplet_result *result;
    OK(kyplet_solve(problem, NULL, &result));
    kyplet_problem_free(problem);
    EXPECT(status_of(result) == expected);
    return result;
}

static double minimum(kyplet_constraint *constraint) {
    kyplet_result *result = solved(least(constraint), KYPLET_OPTIMAL);
    double objective = number(result, "objective");
    kyplet_result_free(result);
    return objective;
}

static double scalar(recovery *recover, const kyplet_result *result, size_t constraint) {
    kyplet_matrix *matrix;
    double value;
    OK(recover(result, constraint, &matrix));
    OK(kyplet_matrix_copy(keep(matrix), KYPLET_ROW_MAJOR, &value, 1));
    return value;
}

static void matrices_keep_their_entries_in_every_format(void) {
    double out[8];
    size_t rows, cols;
    bool is_complex;
    OK(kyplet_matrix_copy(REAL(2, 3, 1, 2, 3, 4, 5, 6), KYPLET_COLUMN_MAJOR, out, 6));
    EXPECT(memcmp(out, VALUES(1, 4, 2, 5, 3, 6), 6 * sizeof *out) == 0);

    kyplet_matrix *sparse, *product;
    const size_t i[] = {1, 0, 1}, j[] = {0, 0, 0};
    OK(kyplet_matrix_sparse(2, 1, 3, i, j, KYPLET_COMPLEX, VALUES(0, 1, 1, 0, 0, 1), &sparse));
    OK(kyplet_matrix_shape(keep(sparse), &rows, &cols, &is_complex));
    EXPECT(rows == 2 && cols == 1 && is_complex);
    OK(kyplet_matrix_low_rank(sparse, VALUES(3), 1, &product));
    OK(kyplet_matrix_copy(keep(product), KYPLET_ROW_MAJOR | KYPLET_COMPLEX, out, 8));
    for (int k = 0; k < 8; k++) {
        NEAR(out[k], VALUES(3, 0, 0, -6, 0, 6, 12, 0)[k]);
    }
}

static void kyp_options_give_the_known_gains(void) {
    NEAR(minimum(gain_bound(KYPLET_DISCRETE, NUMBER(0.5))), 4);

    kyplet_constraint *bound = gain_bound(KYPLET_CONTINUOUS, NUMBER(-1));
    OK(kyplet_constraint_set_e(bound, NUMBER(2)));
    OK(kyplet_constraint_set_band_outside(bound, -1, 1));
    NEAR(minimum(bound), 0.2);

    // The resonance at w = 2 lies 0.5 from the band; that of the conjugate would lie 3 from it.
    bound = gain_bound(KYPLET_CONTINUOUS, dense(1, 1, KYPLET_COMPLEX, VALUES(-1, 2)));
    OK(kyplet_constraint_set_band(bound, 1, 1.5));
    NEAR(minimum(bound), 0.8);
}

// Here the LMI is [-1 - 2P, P; P, x] >= 0, so x >= P^2/(-1 - 2P) with P < -1/2.
static void p_has_its_value_cost_and_sign(void) {
    kyplet_constraint *bound = gain_bound(KYPLET_CONTINUOUS, NUMBER(-1));
    OK(kyplet_constraint_set_p_cost(bound, NUMBER(-2)));
    OK(kyplet_constraint_set_p_sign(bound, KYPLET_NEGATIVE));
    kyplet_result *result = solved(least(bound), KYPLET_OPTIMAL);
    NEAR(number(result, "objective"), (3 + sqrt(5)) / 2);
    EXPECT(fabs(scalar(kyplet_result_lyapunov_matrix, result, 0) + (1 + 1 / sqrt(5)) / 2) < 1e-3);
    kyplet_matrix *none;
    REFUSED(kyplet_result_band_matrix(result, 0, &none), UNAVAILABLE, "no band");
    kyplet_result_free(result);

    bound = gain_bound(KYPLET_CONTINUOUS, NUMBER(-1));
    OK(kyplet_constraint_set_p_sign(bound, KYPLET_POSITIVE));
    result = solved(least(bound), KYPLET_INFEASIBLE);
    REFUSED(kyplet_result_lyapunov_matrix(result, 0, &none), UNAVAILABLE, "infeasible");
    kyplet_result_free(result);

    bound = gain_bound(KYPLET_CONTINUOUS, NUMBER(-1));
    OK(kyplet_constraint_set_band(bound, 1, 3));
    result = solved(least(bound), KYPLET_OPTIMAL);
    EXPECT(scalar(kyplet_result_band_matrix, result, 0) > 0);
    kyplet_result_free(result);
}

static void polynomials_and_lmis_have_their_minima(void) {
    kyplet_constraint *c;
    OK(kyplet_constraint_polynomial(KYPLET_CIRCLE, KYPLET_MONOMIAL, REAL(2, 2, 0, 1, 1, 0), &c));
    NEAR(minimum(c), 2);

    // x + T_2(t) on [0.5, 1].
    const kyplet_matrix *table = REAL(3, 2, 0, 1, 0, 0, 1, 0);
    OK(kyplet_constraint_polynomial(KYPLET_REAL_LINE, KYPLET_CHEBYSHEV, table, &c));
    OK(kyplet_constraint_set_band(c, 0.5, 1));
    NEAR(minimum(c), 0.5);

    // [x, t; -t, x] at t = jw, for w in [0, 3].
    const kyplet_matrix *identity = REAL(2, 2, 1, 0, 0, 1), *skew = REAL(2, 2, 0, 1, -1, 0);
    OK(kyplet_constraint_matrix_polynomial(KYPLET_IMAGINARY_AXIS, KYPLET_MONOMIAL, 2,
                                           LIST(NULL, skew), LIST(identity, NULL), 1, &c));
    OK(kyplet_constraint_set_band(c, 0, 3));
    NEAR(minimum(c), 3);

    const kyplet_matrix *hermitian = dense(2, 2, KYPLET_COMPLEX, VALUES(0, 0, 3, 4, 3, -4, 0, 0));
    OK(kyplet_constraint_lmi(hermitian, LIST(identity), 1, &c));
    NEAR(minimum(c), 5);
}

static size_t add_linear(kyplet_problem *problem, kyplet_cone cone, const kyplet_matrix *g,
                         const double *h, size_t rows) {
    kyplet_constraint *constraint;
    size_t index;
    OK(kyplet_constraint_linear(cone, g, h, rows, &constraint));
    OK(kyplet_problem_add(problem, constraint, &index));
    kyplet_constraint_free(constraint);
    return index;
}

// The least t with t >= |(a, b)|, a = 3 and b >= 4.
static void cones_have_their_duals(void) {
    kyplet_problem *problem;
    OK(kyplet_problem_new(VALUES(0, 1, 0), 3, &problem));
    const kyplet_matrix *minus_identity = REAL(3, 3, -1, 0, 0, 0, -1, 0, 0, 0, -1);
    add_linear(problem, KYPLET_SECOND_ORDER, minus_identity, VALUES(0, 0, 0), 3);
    size_t equal = add_linear(problem, KYPLET_EQUAL, REAL(1, 3, 0, 1, 0), VALUES(3), 1);
    size_t bound = add_linear(problem, KYPLET_AT_MOST, REAL(1, 3, 0, 0, -1), VALUES(-4), 1);
    OK(kyplet_problem_set_cost(problem, VALUES(1, 0, 0), 3));

    kyplet_result *result = solved(problem, KYPLET_OPTIMAL);
    const double *x;
    size_t length;
    OK(kyplet_result_vector(result, "x", &x, &length));
    EXPECT(length == 3);
    NEAR(hypot(x[0] - 5, hypot(x[1] - 3, x[2] - 4)), 0);
    EXPECT(fabs(scalar(kyplet_result_dual, result, equal) + 0.6) < 1e-3);
    EXPECT(fabs(scalar(kyplet_result_dual, result, bound) - 0.8) < 1e-3);
    kyplet_result_free(result);
}

void test_problems(void) {
    matrices_keep_their_entries_in_every_format();
    kyp_options_give_the_known_gains();
    p_has_its_value_cost_and_sign();
    polynomials_and_lmis_have_their_minima();
    cones_have_their_duals();
}

// The least x with x|u|^2 - |y|^2 >= 0 for y = u/(s + 1) and 1 <= w <= 3: the squared peak gain.

#include <kyplet.h>
#include <stdio.h>
#include <stdlib.h>

static void check(kyplet_code code) {
    if (code != KYPLET_OK) {
        fprintf(stderr, "error: %s\n", kyplet_last_error());
        exit(2);
    }
}

static kyplet_matrix *square(size_t order, const double *values) {
    kyplet_matrix *matrix;
    check(kyplet_matrix_dense(order, order, KYPLET_ROW_MAJOR, values, &matrix));
    return matrix;
}

int main(void) {
    kyplet_matrix *a = square(1, (double[]){-1});
    kyplet_matrix *b = square(1, (double[]){1});
    kyplet_matrix *output = square(2, (double[]){-1, 0, 0, 0});
    kyplet_matrix *input = square(2, (double[]){0, 0, 0, 1});
    const kyplet_matrix *terms[] = {input};

    kyplet_constraint *bound;
    check(kyplet_constraint_kyp(KYPLET_CONTINUOUS, a, b, output, terms, 1, &bound));
    check(kyplet_constraint_set_band(bound, 1, 3));

    kyplet_problem *problem;
    check(kyplet_problem_new((double[]){1}, 1, &problem));
    check(kyplet_problem_add(problem, bound, NULL));

    kyplet_result *result;
    kyplet_status status;
    const double *x;
    size_t length;
    check(kyplet_solve(problem, NULL, &result));
    check(kyplet_result_status(result, &status));
    check(kyplet_result_vector(result, "x", &x, &length));
    printf("%s, x = %.6f\n", kyplet_status_name(status), x[0]);

    kyplet_result_free(result);
    kyplet_problem_free(problem);
    kyplet_constraint_free(bound);
    kyplet_matrix_free(a);
    kyplet_matrix_free(b);
    kyplet_matrix_free(output);
    kyplet_matrix_free(input);
    return status == KYPLET_OPTIMAL ? 0 : 1;
}

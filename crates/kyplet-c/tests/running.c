// Limits, the callback, the interrupt and threads.

#include "support.h"
#include <pthread.h>

static kyplet_problem *problem;
static kyplet_settings *settings;
static pthread_t caller;

static kyplet_status outcome(void) {
    kyplet_result *result;
    OK(kyplet_solve(problem, settings, &result));
    kyplet_status status = status_of(result);
    if (status == KYPLET_OPTIMAL) {
        NEAR(number(result, "objective"), 0.25);
    }
    kyplet_result_free(result);
    return status;
}

static int32_t stop_at_third_call(const kyplet_iteration *iteration, void *calls) {
    EXPECT(pthread_equal(pthread_self(), caller) && iteration->seconds > 0);
    // No lock is held, so a callback may use the handles of its own job.
    OK(kyplet_problem_set_cost(problem, VALUES(1), 1));
    OK(kyplet_settings_set_threads(settings, 1));
    return ++*(int *)calls == 3;
}

static void each_limit_ends_the_job_and_can_be_lifted(void) {
    int calls = 0;
    OK(kyplet_settings_set_threads(settings, 1));
    OK(kyplet_settings_set_callback(settings, stop_at_third_call, &calls));
    EXPECT(outcome() == KYPLET_INTERRUPTED && calls == 3);
    OK(kyplet_settings_set_callback(settings, NULL, NULL));

    OK(kyplet_settings_set_interrupt(settings, true));
    EXPECT(outcome() == KYPLET_INTERRUPTED);
    OK(kyplet_settings_set_interrupt(settings, false));

    OK(kyplet_settings_set_max_iterations(settings, 1));
    EXPECT(strcmp(kyplet_status_name(outcome()), "iteration_limit") == 0);
    OK(kyplet_settings_set_max_iterations(settings, 100));

    OK(kyplet_settings_set_time_limit(settings, 0));
    EXPECT(outcome() == KYPLET_TIME_LIMIT);
    OK(kyplet_settings_set_time_limit(settings, INFINITY));

    kyplet_result *result;
    OK(kyplet_settings_set_max_memory(settings, 1));
    REFUSED(kyplet_solve(problem, settings, &result), MEMORY, "limit");
    OK(kyplet_settings_set_max_memory(settings, UINT64_MAX));

    OK(kyplet_settings_set_tolerance(settings, 1e-9));
    OK(kyplet_settings_set_engine(settings, KYPLET_PRIMAL_DUAL));
    EXPECT(outcome() == KYPLET_OPTIMAL);
}

static void *solve_and_fail(void *unused) {
    EXPECT(strcmp(kyplet_last_error(), "") == 0);
    REFUSED(kyplet_settings_set_tolerance(settings, 2), INVALID, "tolerance");
    for (int round = 0; round < 3; round++) {
        OK(kyplet_problem_set_cost(problem, VALUES(1), 1));
        EXPECT(outcome() == KYPLET_OPTIMAL);
    }
    return unused;
}

static void threads_share_handles_but_not_messages(void) {
    enum { THREADS = 4 };
    pthread_t threads[THREADS];
    OK(kyplet_settings_set_threads(settings, 2));
    REFUSED(kyplet_settings_set_engine(settings, 9), INVALID, "engine");
    for (int k = 0; k < THREADS; k++) {
        EXPECT(pthread_create(&threads[k], NULL, solve_and_fail, NULL) == 0);
    }
    for (int k = 0; k < THREADS; k++) {
        EXPECT(pthread_join(threads[k], NULL) == 0);
    }
    EXPECT(strstr(kyplet_last_error(), "engine"));
}

void test_running(void) {
    caller = pthread_self();
    problem = least(gain_bound(KYPLET_CONTINUOUS, NUMBER(-2)));
    OK(kyplet_settings_new(&settings));
    each_limit_ends_the_job_and_can_be_lifted();
    threads_share_handles_but_not_messages();
    kyplet_settings_free(settings);
    kyplet_problem_free(problem);
}

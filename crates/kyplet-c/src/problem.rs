//! Problems, built in memory or read from a file.

use crate::arguments::{array, create, dimension, file_name, lock, required};
use crate::constraint::kyplet_constraint;
use crate::error::{guard, kyplet_code};
use crate::settings::{Options, kyplet_settings};
use kyplet::Problem;
use std::ffi::c_char;
use std::sync::Mutex;

/// Minimise `cost . x` over real x, subject to constraints.
pub struct kyplet_problem(pub(crate) Mutex<Problem>);

/// A problem with no constraints yet, and a cost for each of its `variables`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kyplet_problem_new(
    cost: *const f64,
    variables: usize,
    out: Option<&mut *mut kyplet_problem>,
) -> kyplet_code {
    create(out, || {
        let cost = unsafe { array("cost", cost, dimension("variables", variables)?) }?;
        let mut problem = Problem::minimize(cost);
        // This checks the cost now, where `minimize` leaves that to the first constraint.
        problem.set_cost(cost)?;
        Ok(kyplet_problem(Mutex::new(problem)))
    })
}

/// Reads a JSON or SDPA sparse file, within the memory limit of `settings`, which may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kyplet_problem_read(
    path: *const c_char,
    settings: Option<&kyplet_settings>,
    out: Option<&mut *mut kyplet_problem>,
) -> kyplet_code {
    create(out, || {
        let problem = Options::of(settings).reader().problem(unsafe { file_name(path) }?)?;
        Ok(kyplet_problem(Mutex::new(problem)))
    })
}

/// Adds a copy of a constraint. Unless `index` is NULL, it receives the constraint's number, which
/// counts from 0 in the order of adding.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kyplet_problem_add(
    problem: *mut kyplet_problem,
    constraint: Option<&kyplet_constraint>,
    index: Option<&mut usize>,
) -> kyplet_code {
    let problem = unsafe { problem.as_ref() };
    guard(|| {
        let problem = required("problem", problem)?;
        let constraint = required("constraint", constraint)?.finished();
        let added = lock(&problem.0).add(constraint)?;
        index.into_iter().for_each(|index| *index = added.index());
        Ok(())
    })
}

/// How many constraints a problem has.
#[unsafe(no_mangle)]
pub extern "C" fn kyplet_problem_constraints(
    problem: Option<&kyplet_problem>,
    count: Option<&mut usize>,
) -> kyplet_code {
    guard(|| {
        *required("count", count)? = lock(&required("problem", problem)?.0).constraints().count();
        Ok(())
    })
}

/// Replaces the cost by one of the same length. The next solve reuses all the set-up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kyplet_problem_set_cost(
    problem: *mut kyplet_problem,
    cost: *const f64,
    variables: usize,
) -> kyplet_code {
    let problem = unsafe { problem.as_ref() };
    guard(|| {
        let cost = unsafe { array("cost", cost, dimension("variables", variables)?) }?;
        Ok(lock(&required("problem", problem)?.0).set_cost(cost)?)
    })
}

/// Releases a problem. Its results stay valid.
#[unsafe(no_mangle)]
pub extern "C" fn kyplet_problem_free(problem: Option<Box<kyplet_problem>>) {
    drop(problem);
}

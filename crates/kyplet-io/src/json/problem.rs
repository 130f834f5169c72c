//! The JSON problem file: a cost and a list of typed constraints.

use super::object::{Object, choose};
use super::{Scope, Value};
use crate::array::Array;
use crate::error::{Fault, Locate, Outcome, refuse};
use kyplet::{Affine, Band, Constraint, Kyp, Linear, Lmi, Matrix, Problem, Sign, Time};

/// The newest version of the format.
const VERSION: f64 = 1.0;

type ReadConstraint = fn(&Value, &Scope) -> Outcome<Constraint>;

/// Each constraint type and its reader. A new type is one more row.
const TYPES: &[(&str, ReadConstraint)] = &[
    ("kyp", kyp),
    ("polynomial", super::polynomial::polynomial),
    ("lmi", lmi),
    ("linear", |value, scope| linear(value, scope, Linear::at_most)),
    ("equal", |value, scope| linear(value, scope, Linear::equal)),
    ("soc", |value, scope| linear(value, scope, Linear::second_order_cone)),
];

pub(crate) fn problem(root: &Value, scope: &Scope) -> Outcome<Problem> {
    // First, because a newer version explains any unknown key.
    root.get("version").map_or(Ok(()), check_version).at("version")?;
    if root.get("A").is_some() && root.get("constraints").is_none() {
        refuse!("looks like a model, but a problem has \"minimize\" and \"constraints\"");
    }
    let keys = Object::new(root, &["version", "minimize", "constraints"])?;
    let mut problem = Problem::minimize(keys.required("minimize", |cost| scope.vector(cost))?);
    keys.required("constraints", |list| {
        let items = match list {
            // MATLAB's jsonencode drops the brackets round a single struct.
            Value::Object(_) => std::slice::from_ref(list).into(),
            _ => list.items("a list of constraints")?,
        };
        for (k, item) in items.iter().enumerate() {
            problem.add(constraint(item, scope).at_index(k)?).at_index(k)?;
        }
        Ok(())
    })?;
    Ok(problem)
}

fn check_version(value: &Value) -> Outcome<()> {
    match value.number()? {
        VERSION => Ok(()),
        newer if newer > VERSION => {
            refuse!("is {newer}, but this kyplet reads only version {VERSION}; install a newer one")
        }
        other => refuse!("is {other}, but must be {VERSION}"),
    }
}

fn constraint(value: &Value, scope: &Scope) -> Outcome<Constraint> {
    match (value, value.get("type")) {
        (_, Some(name)) => choose(name, TYPES).at("type")?(value, scope),
        (Value::Object(_), None) => refuse!("lacks the key \"type\"; add one such as \"kyp\""),
        _ => Err(value.instead_of("an object with a \"type\"")),
    }
}

fn kyp(value: &Value, scope: &Scope) -> Outcome<Constraint> {
    let known = ["type", "time", "A", "B", "M0", "M", "E", "band", "outside", "P_cost", "P_psd"];
    let keys = Object::new(value, &known)?;
    let times = [("continuous", Time::Continuous), ("discrete", Time::Discrete)];
    let time = keys.required("time", |time| choose(time, &times))?;
    let band = band(&keys, "band")?;
    let sign = keys.optional("P_psd", sign)?.flatten();
    let a = keys.required("A", |a| scope.array(a))?.matrix;
    let b = keys.required("B", |b| scope.array(b)?.oriented(a.rows() == 1))?;
    let size = (a.rows() > 0).then(|| a.rows() + b.cols());
    let multiplier = affine(&keys, ["M0", "M"], size, scope)?;
    let mut kyp = Kyp::new(time, a, b, multiplier)?.on(band);
    if let Some(e) = keys.optional("E", |e| scope.array(e)?.descriptor(scope.budget()))? {
        kyp = kyp.with_e(e)?;
    }
    if let Some(weight) = keys.optional("P_cost", |weight| scope.array(weight))? {
        kyp = kyp.with_p_cost(weight.matrix)?;
    }
    if let Some(sign) = sign {
        kyp = kyp.with_p_sign(sign);
    }
    Ok(kyp.into())
}

/// The band whose ends are under `key`.
pub(super) fn band(keys: &Object, key: &str) -> Outcome<Band> {
    let outside = keys.optional("outside", |value| match value {
        Value::Bool(outside) => Ok(*outside),
        _ => Err(value.instead_of("true or false")),
    })?;
    let ends = keys.optional(key, |band| match &*band.items("[lo, hi]")? {
        [lo, hi] => Ok((band_end(lo).at_index(0)?, band_end(hi).at_index(1)?)),
        _ => Err(band.instead_of("[lo, hi]")),
    })?;
    match (ends, outside == Some(true)) {
        (None, false) => Ok(Band::ALL),
        (None, true) => {
            Err(Fault::new(format!("is true, but there is no \"{key}\"; add one")).at("outside"))
        }
        (Some((lo, hi)), _) if lo > hi => {
            Err(Fault::new(format!("[{lo}, {hi}] is reversed; give the lower end first")).at(key))
        }
        (Some((lo, hi)), false) => Ok(Band::new(lo, hi)?),
        (Some((lo, hi)), true) => Ok(Band::outside(lo, hi)?),
    }
}

fn band_end(value: &Value) -> Outcome<f64> {
    let end = match value {
        Value::Number(end) => Some(*end),
        Value::Text(text) => text.parse().ok().filter(|end: &f64| end.is_infinite()),
        _ => None,
    };
    end.ok_or_else(|| value.instead_of("a number, \"inf\" or \"-inf\""))
}

fn sign(value: &Value) -> Outcome<Option<Sign>> {
    match value {
        Value::Bool(positive) => Ok(positive.then_some(Sign::Positive)),
        Value::Text(text) if text == "negative" => Ok(Some(Sign::Negative)),
        _ => Err(value.instead_of("true, false or \"negative\"")),
    }
}

fn lmi(value: &Value, scope: &Scope) -> Outcome<Constraint> {
    let keys = Object::new(value, &["type", "F0", "F"])?;
    Ok(Lmi::new(affine(&keys, ["F0", "F"], None, scope)?)?.into())
}

/// An empty matrix is zero, of order `size` or else like the first that is not empty.
fn affine(
    keys: &Object,
    [constant, terms]: [&str; 2],
    size: Option<usize>,
    scope: &Scope,
) -> Outcome<Affine> {
    let constant = keys.required(constant, |value| scope.array(value))?;
    let terms = keys.required(terms, |value| scope.list(value))?;
    let first = std::iter::once(&constant).chain(&terms).find(|array| !array.is_empty());
    let size = size.or(first.map(|array| array.shape().0)).unwrap_or(1);
    let zero = Matrix::zeros(size, size);
    let fill = |array: Array| if array.is_empty() { zero.clone() } else { array.matrix };
    Ok(Affine::new(fill(constant), terms.into_iter().map(fill).collect()))
}

fn linear(
    value: &Value,
    scope: &Scope,
    build: fn(Matrix, Vec<f64>) -> kyplet::Result<Linear>,
) -> Outcome<Constraint> {
    let keys = Object::new(value, &["type", "G", "h"])?;
    let h = keys.required("h", |h| scope.vector(h))?;
    let g = keys.required("G", |g| scope.array(g)?.oriented(h.len() == 1))?;
    Ok(build(g, h)?.into())
}

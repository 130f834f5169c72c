//! Rank minimisation and minimum-order models.

mod certificates;
mod measured;
mod passive;
mod reduction;
mod system;
mod terms;

//! Rank minimisation and minimum-order models.

mod measured;
mod passive;
mod reduction;
mod system;
mod terms;

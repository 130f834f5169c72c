//! Line spectra and directions of arrival.

mod arrays;
mod automatic;
mod case;
mod convex;
mod limits;
mod recordings;

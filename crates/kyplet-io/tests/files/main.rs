//! The readers and writers, tested through files. One binary, because linking is the slow part.

mod build;
mod damage;
mod json;
mod mat;
mod models;
mod moments;
mod numpy;
mod outside;
mod sdpa;
mod support;
mod writing;

//! Tests of the product as users meet it: through the library's API and the `harlow` command.
//! They are one program, because linking it is slower than running most of them.

mod accuracy;
mod averages;
mod cavity;
mod commands;
mod contact;
mod docs;
mod failures;
mod frames;
mod geometry;
mod heat;
mod inputs;
mod jumps;
mod layers;
mod loads;
mod methods;
mod motion;
mod obstacles;
mod processes;
mod reported;
mod resume;
mod sides;
mod stepping;
mod stopping;
mod stretching;
mod support;
mod surfaces;
mod thin_parts;
mod turbulence;
mod views;
mod warnings;

//! Tests of the real binary, alone and under the real `mpirun`.

mod bad_input;
mod cluster;
mod flows;
mod green_kubo;
mod harness;
mod job_scripts;
mod launches;
mod layouts;
mod manual;
mod outputs;
mod physics;
mod reports;
mod resume;
mod states;

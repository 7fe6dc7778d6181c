//! Tests of the real binary, alone and under the real `mpirun`.

mod bad_input;
mod c_library;
mod cluster;
mod files;
mod flows;
mod formats;
mod green_kubo;
mod harness;
mod job_scripts;
mod judgement;
mod launches;
mod layouts;
mod limits;
mod manual;
mod outputs;
mod pencils;
mod physics;
mod reports;
mod resume;
mod shared_folders;
mod shells;
mod states;
mod validation;
mod validation_of_shells;

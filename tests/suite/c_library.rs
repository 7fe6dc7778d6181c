//! The state does not depend on the C library's mathematics, which differs between machines.

use crate::harness::{BINARY, Sandbox, sets};

/// Makes every function that need not be correctly rounded wrong by a part in a thousand.
const SPOILER: &str = r#"
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>

#define SPOIL(type, name, parameters, arguments) \
    type name parameters { return 1.001 * ((type (*) parameters) dlsym(RTLD_NEXT, #name)) arguments; }
#define UNARY(name) SPOIL(double, name, (double x), (x)) SPOIL(float, name##f, (float x), (x))
#define BINARY(name) \
    SPOIL(double, name, (double x, double y), (x, y)) SPOIL(float, name##f, (float x, float y), (x, y))

UNARY(log) UNARY(log2) UNARY(log10) UNARY(log1p) UNARY(exp) UNARY(exp2) UNARY(expm1) UNARY(cbrt)
UNARY(sin) UNARY(cos) UNARY(tan) UNARY(asin) UNARY(acos) UNARY(atan) UNARY(sinh) UNARY(cosh) UNARY(tanh)
BINARY(pow) BINARY(atan2) BINARY(hypot)
void sincos(double x, double *s, double *c) { *s = sin(x), *c = cos(x); }
void sincosf(float x, float *s, float *c) { *s = sinf(x), *c = cosf(x); }

__attribute__((constructor)) static void announce(void) { fprintf(stderr, "spoilt: 2^3 = %g\n", pow(2, 3)); }
"#;

#[test]
fn a_spoilt_c_library_changes_no_state() {
    let sandbox = Sandbox::new();
    sandbox.write("spoiler.c", SPOILER);
    let build = "cc -shared -fPIC -fno-builtin -o spoiler.so spoiler.c -ldl -Wl,--no-as-needed -lm";
    let built = sandbox.execute(&build.split(' ').collect::<Vec<_>>());
    assert_eq!(built.status, Some(0), "{}", built.stderr);
    let preload = format!("LD_PRELOAD={}", sandbox.path("spoiler.so").display());

    // The small boxes start from so few numbers that a rare branch is first taken in a step.
    let cases = [
        "fluid.cells=[32,32,32] run.steps=0",
        "fluid.cells=[1,20000] fluid.density=3 run.steps=0",
        "collision.rule=srd",
        "collision.thermostat=maxwell",
        "collision.angular_momentum=true fluid.cells=[3,3,3]",
        "collision.angular_momentum=true collision.thermostat=maxwell",
        "collision.rule=andersen",
        "collision.rule=andersen collision.angular_momentum=true",
        "walls.velocity=0.1",
        "walls.velocity=0.1 collision.angular_momentum=true",
        "collision.thermostat=maxwell force.kind=sine force.acceleration=0.01",
        "collision.thermostat=maxwell shear.rate=0.01",
    ];
    let common =
        "run.replicas=1 run.warmup=0 run.steps=3000 measure.modes=[] fluid.cells=[6,4] fluid.density=2";
    let changed = cases.into_iter().filter(|case| {
        let arguments = format!("--out out --overwrite {} {}", sets(common), sets(case));
        sandbox.succeed(1, &arguments);
        let sound = sandbox.summary("out")["state_hash"].as_str().unwrap().to_owned();
        let words: Vec<_> =
            ["env", &preload, BINARY].into_iter().chain(arguments.split_whitespace()).collect();
        let spoilt = sandbox.execute(&words);
        assert!(
            spoilt.status == Some(0) && spoilt.stderr.contains("2^3 = 8.008"),
            "{case}: {}",
            spoilt.stderr
        );
        sandbox.summary("out")["state_hash"] != sound
    });
    assert_eq!(changed.collect::<Vec<_>>(), [""; 0]);
}

/* EVM tables from C and C++; docs/c-interface.md is the manual. All quantities are in SI units. */

#ifndef EVM_LES_H
#define EVM_LES_H

/* Generated from src/lib.rs. To write it again: EVM_WRITE_HEADER=1 cargo test -p evm-c */

#include <stddef.h>
#include <stdint.h>

// Status: the call has succeeded. Some states may have flags.
#define EVM_OK 0

// Status: a state has the flag `EVM_INVALID`. The others have their results.
#define EVM_BAD_STATE 1

// Status: a pointer is null that must not be, or a number is out of its range. Nothing was written.
#define EVM_BAD_ARGUMENT 2

// Status: the call needs a table of two variables. Nothing was written.
#define EVM_ONE_VARIABLE 3

// Status: a fault of the library itself. The results mean nothing.
#define EVM_INTERNAL_ERROR 4

// Flag: the state is outside the table, or a fraction is a little out of bounds. It was taken at the edge.
#define EVM_OUTSIDE 1

// Flag: the gas was more burnt than its elements allow, and was taken as burnt as they do.
#define EVM_OVERBURNT 2

// Flag: gas of this composition cannot have so little energy, so its temperature and pressure are negative.
#define EVM_TOO_COLD 4

// Flag: a number is not finite, the density is not positive, or a fraction is over 0.001 out of bounds. The results are NaN.
#define EVM_INVALID 8

// Flag: the chemistry could not be followed to the end of the step.
#define EVM_STALLED 16

// An open table.
typedef struct evm_table evm_table;

// Where a look-up writes. A null pointer is not wanted; each other has room for `count` states, one after another, and
// overlaps no other array of the call.
//
// V is the number of variables: 1 for `evm_lookup` (C), and 2 for `evm_lookup2` (O and R).
typedef struct evm_results {
  // K.
  double *temperature;
  // Pa.
  double *pressure;
  // The heat capacity at constant volume and composition, J/(kg K).
  double *cv;
  // C, the mass fraction of the products that burning has made.
  double *progress;
  // The C of equilibrium at the same energy, density and mixture fraction.
  double *equilibrium_progress;
  // `[count][species]`.
  double *mass_fractions;
  // `[count][V]`: the rate of change of each variable, in its unit per second.
  double *sources;
  // `[count][V][3 + V]`: the derivatives of each source by energy, density, mixture fraction and each variable.
  double *derivatives;
  // The sum of the flags that hold, such as `EVM_OUTSIDE`.
  uint8_t *flags;
} evm_results;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Opens the table at `path`, a string that ends in a zero byte. Blanks before that are ignored, for Fortran's sake.
//
// If that fails it returns null, and writes why into the `size` bytes at `message`, which may be null.
struct evm_table *evm_table_open(const char *path, char *message, size_t size);

// Frees a table that no thread is using any more. Null is allowed.
void evm_table_close(struct evm_table *table);

// The table's variables of progress: 2 if it serves `evm_lookup2`, else 1; and 0 for null.
int evm_table_variables(const struct evm_table *table);

// The number of species; 0 for null.
size_t evm_table_species(const struct evm_table *table);

// The name of a species, counted from 0; null if there is none. It lasts as long as the table.
const char *evm_species_name(const struct evm_table *table, size_t species);

// What a status means, in words.
const char *evm_status_message(int status);

// The `energy` (J/kg) and `density` (kg/m3) of unburnt gas at this `temperature` (K) and `pressure` (Pa).
int evm_unburnt_state(const struct evm_table *table,
                      double mixture_fraction,
                      double temperature,
                      double pressure,
                      double *energy,
                      double *density);

// Looks up `count` states by one variable: the `progress` C, which is the mass fraction of the products that burning has
// made. The `energy` is internal, formation included. Returns a status.
int evm_lookup(const struct evm_table *table,
               size_t count,
               const double *energy,
               const double *density,
               const double *mixture_fraction,
               const double *progress,
               const struct evm_results *results);

// The same by two variables: the `oxygen_used` O, which is the mass fraction of the oxygen that has left O2, and the
// `radical_pool` R in kmol/kg.
int evm_lookup2(const struct evm_table *table,
                size_t count,
                const double *energy,
                const double *density,
                const double *mixture_fraction,
                const double *oxygen_used,
                const double *radical_pool,
                const struct evm_results *results);

// Lets `count` states react for `duration` (s) at constant energy and density, and updates their `progress`. The step
// may be of any length. `flags` has room for `count`, or is null. Returns a status.
int evm_advance(const struct evm_table *table,
                size_t count,
                const double *energy,
                const double *density,
                const double *mixture_fraction,
                double *progress,
                double duration,
                uint8_t *flags);

// The same with two variables, both of which it updates.
int evm_advance2(const struct evm_table *table,
                 size_t count,
                 const double *energy,
                 const double *density,
                 const double *mixture_fraction,
                 double *oxygen_used,
                 double *radical_pool,
                 double duration,
                 uint8_t *flags);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* EVM_LES_H */

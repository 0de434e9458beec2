// What a cell's definition is printed as (backends/nest/printing.py). Each is a small library of its own, which reads
// none of NEST's headers and so compiles in a moment.
#pragma once

namespace reverbnet
{

struct Input
{
  double drive;
  bool fired, triggered, waiting;
};

struct Outcome
{
  bool fires, changed;
};

struct Rules
{
  unsigned constants, variables, shown;
  bool passive;
  void ( *count_down )( int* state, long long ticks );
  Outcome ( *tick )( const double* constants, int* state, Input input );
  void ( *read )( const double* constants, const int* state, double* shown );
  void ( *write )( const double* constants, int* state, const double* given ); // null if the state cannot be set
};

}

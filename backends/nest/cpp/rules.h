// What a cell's definition is printed as (backends/nest/printing.py). Each is a small library of its own, which reads
// none of NEST's headers and so compiles in a moment.
#pragma once

namespace reverbnet
{

// Without a branch, which the processor would mispredict.
template < typename Value >
inline Value
choose( const bool condition, const Value then, const Value otherwise )
{
  if constexpr ( static_cast< double >( Value( 0.5 ) ) == 0.5 )
  {
    const Value both[] = { otherwise, then };
    return both[ condition ];
  }
  else
  {
    return otherwise ^ ( ( otherwise ^ then ) & -static_cast< long long >( condition ) );
  }
}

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

// The integer LIF's voltage code. The operations and their order are those of models/voltage.py.
// Brian2's Cython target reads this file too.
#pragma once

#include <algorithm>
#include <cmath>

namespace reverbnet
{

// The two integers travel as one: PAIR * (the step at which the voltage will be at rest) + i.
constexpr long long PAIR = 1LL << 31;
constexpr double SUBLEVELS = 2e9;

struct Powers
{
  Powers( double alpha, const long rest )
  {
    for ( ; rest >> bits; alpha *= alpha )
    {
      of_bit[ bits++ ] = alpha;
    }
  }

  int bits = 0;
  double of_bit[ 32 ];
};

inline double
decode_pair( const long long pair, const long long now, const double v_thresh, const double alpha, const long rest )
{
  const long long n = rest - ( pair / PAIR - now );
  if ( n >= rest )
  {
    return 0;
  }
  const Powers powers( alpha, rest );
  double level = v_thresh;
  for ( int bit = powers.bits - 1; bit >= 0; --bit )
  {
    const double factors[] = { 1, powers.of_bit[ bit ] };
    level *= factors[ n >> bit & 1 ];
  }
  return level * ( alpha + ( 1 - alpha ) / SUBLEVELS * ( pair % PAIR ) );
}

inline long long
encode_pair( const double voltage, const long long now, const double v_thresh, const double alpha, const long rest )
{
  if ( voltage <= 0 )
  {
    return 0;
  }
  const Powers powers( alpha, rest );
  double level = v_thresh;
  long long n = 0;
  for ( int bit = powers.bits - 1; bit >= 0; --bit )
  {
    const double levels[] = { level, level * powers.of_bit[ bit ] };
    const bool above = levels[ 1 ] > voltage;
    level = levels[ above ];
    n = 2 * n + above;
  }
  if ( n >= rest )
  {
    return 0;
  }
  const double i = std::floor( ( voltage / level - alpha ) / ( ( 1 - alpha ) / SUBLEVELS ) );
  return ( now + rest - n ) * PAIR + static_cast< long long >( std::min( std::max( i, 0.0 ), SUBLEVELS - 1 ) );
}

}

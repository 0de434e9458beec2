// The squid's m, h and n gates, tabulated so that a step needs no exponential.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <mutex>
#include <numbers>
#include <vector>

#include "lanes.h"

namespace reverbnet
{

using Gates = std::array< Lanes, 3 >;

// At a fixed voltage each gate relaxes towards its steady value, and keeps a share of the distance in a quarter step.
struct Relaxation
{
  Gates steady, kept;

  Gates
  after_quarter( const Gates& gates ) const
  {
    const auto after = [ & ]( const int k ) { return steady[ k ] + ( gates[ k ] - steady[ k ] ) * kept[ k ]; };
    return { after( 0 ), after( 1 ), after( 2 ) };
  }

  Gates
  after_half( const Gates& gates ) const
  {
    const auto after = [ & ]( const int k ) { return steady[ k ] + ( gates[ k ] - steady[ k ] ) * ( kept[ k ] * kept[ k ] ); };
    return { after( 0 ), after( 1 ), after( 2 ) };
  }
};

// Cubic pieces half a millivolt wide, within 1e-8 of the formulas: near enough to give Brian2's spikes.
class GateTable
{
public:
  explicit GateTable( const double dt )
    : pieces_( static_cast< size_t >( ( HIGHEST - LOWEST ) * PER_MV ) + 1 )
  {
    for ( size_t piece = 0; piece < pieces_.size(); ++piece )
    {
      fit( piece, dt );
    }
  }

  // One table serves all cells and threads.
  static std::shared_ptr< const GateTable >
  shared( const double dt )
  {
    static std::mutex guard;
    static std::shared_ptr< const GateTable > table;
    static double table_dt = 0;
    const std::lock_guard lock( guard );
    if ( dt != table_dt )
    {
      table = std::make_shared< const GateTable >( dt );
      table_dt = dt;
    }
    return table;
  }

  Relaxation
  at( const Lanes& above_offset ) const
  {
    // In this order a NaN becomes LOWEST, and no index can leave the table.
    const Lanes raised = above_offset > LOWEST ? above_offset : Lanes {} + LOWEST;
    const Lanes place = ( ( raised < HIGHEST ? raised : Lanes {} + HIGHEST ) - LOWEST ) * PER_MV;
    const auto piece = __builtin_convertvector( place, LaneIndices );
    const Lanes x = place - __builtin_convertvector( piece, Lanes ), x2 = x * x;
    std::array< Lanes, LANES > steady, kept;
#pragma GCC unroll 4
    for ( size_t lane = 0; lane < LANES; ++lane )
    {
      const auto& c = pieces_[ piece[ lane ] ].coefficients;
      const auto cubic = [ & ]( const int k )
      { return ( c[ 0 ][ k ] + x[ lane ] * c[ 1 ][ k ] ) + x2[ lane ] * ( c[ 2 ][ k ] + x[ lane ] * c[ 3 ][ k ] ); };
      steady[ lane ] = cubic( 0 );
      kept[ lane ] = cubic( 1 );
    }
    return { transposed( steady ), transposed( kept ) };
  }

private:
  static constexpr double LOWEST = -150, HIGHEST = 250, PER_MV = 2;

  struct alignas( 64 ) Piece
  {
    Lanes coefficients[ 4 ][ 2 ]; // for each power: of the three steady values, and of the three shares kept
  };

  static std::array< double, 6 >
  exact( const double u, const double dt )
  {
    const auto ramp = []( const double x ) { return x / std::expm1( x ); };
    const std::array opening = { ramp( ( 25 - u ) / 10 ), 0.07 * std::exp( -u / 20 ), 0.1 * ramp( ( 10 - u ) / 10 ) };
    const std::array closing = { 4 * std::exp( -u / 18 ), 1 / ( std::exp( ( 30 - u ) / 10 ) + 1 ), 0.125 * std::exp( -u / 80 ) };
    std::array< double, 6 > values;
    for ( int gate = 0; gate < 3; ++gate )
    {
      const double rate = opening[ gate ] + closing[ gate ];
      values[ gate ] = opening[ gate ] / rate;
      values[ gate + 3 ] = std::exp( -rate * dt / 4 );
    }
    return values;
  }

  // Lagrange's polynomial through Chebyshev's nodes, which also miss the two voltages where a rate is 0 / 0.
  void
  fit( const size_t piece, const double dt )
  {
    std::array< double, 4 > nodes;
    for ( int i = 0; i < 4; ++i )
    {
      nodes[ i ] = ( 1 - std::cos( std::numbers::pi * ( i + 0.5 ) / 4 ) ) / 2;
    }
    for ( int i = 0; i < 4; ++i )
    {
      const double x = nodes[ i ], a = nodes[ ( i + 1 ) % 4 ], b = nodes[ ( i + 2 ) % 4 ], c = nodes[ ( i + 3 ) % 4 ];
      const double basis[] = { -a * b * c, a * b + b * c + c * a, -( a + b + c ), 1 };
      const auto values = exact( LOWEST + ( piece + x ) / PER_MV, dt );
      for ( int power = 0; power < 4; ++power )
      {
        for ( int k = 0; k < 6; ++k )
        {
          pieces_[ piece ].coefficients[ power ][ k / 3 ][ k % 3 ] +=
            values[ k ] * basis[ power ] / ( ( x - a ) * ( x - b ) * ( x - c ) );
        }
      }
    }
  }

  std::vector< Piece > pieces_;
};

}

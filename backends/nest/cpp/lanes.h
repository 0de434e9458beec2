// Four doubles that are worked on at once. Each lane is rounded exactly as a single double would be.
#pragma once

#include <array>
#include <cstddef>

namespace reverbnet
{

constexpr size_t LANES = 4;
using Lanes = double __attribute__( ( vector_size( 8 * LANES ) ) );
using Mask = decltype( Lanes {} < Lanes {} );
using LaneIndices = int __attribute__( ( vector_size( 4 * LANES ) ) );

inline Lanes
magnitude( const Lanes& x )
{
  return reinterpret_cast< Lanes >( reinterpret_cast< Mask >( x ) & 0x7FFF'FFFF'FFFF'FFFF );
}

inline bool
any( const Mask& mask )
{
  return mask[ 0 ] | mask[ 1 ] | mask[ 2 ] | mask[ 3 ];
}

template < int... from >
inline Lanes
shuffled( const Lanes& a, const Lanes& b )
{
#ifdef __clang__
  return __builtin_shufflevector( a, b, from... );
#else
  return __builtin_shuffle( a, b, Mask { from... } );
#endif
}

// From four numbers for each lane, the first three across the lanes.
inline std::array< Lanes, 3 >
transposed( const std::array< Lanes, LANES >& rows )
{
  const Lanes even_01 = shuffled< 0, 4, 2, 6 >( rows[ 0 ], rows[ 1 ] ), odd_01 = shuffled< 1, 5, 3, 7 >( rows[ 0 ], rows[ 1 ] );
  const Lanes even_23 = shuffled< 0, 4, 2, 6 >( rows[ 2 ], rows[ 3 ] ), odd_23 = shuffled< 1, 5, 3, 7 >( rows[ 2 ], rows[ 3 ] );
  return { shuffled< 0, 1, 4, 5 >( even_01, even_23 ),
    shuffled< 0, 1, 4, 5 >( odd_01, odd_23 ),
    shuffled< 2, 3, 6, 7 >( even_01, even_23 ) };
}

}

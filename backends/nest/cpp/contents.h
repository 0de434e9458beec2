// What the two integer cells hold. `now` counts the steps that a cell has made, and a slot is as in models/circuit.py.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "dictionary.h"
#include "voltage.h"

namespace reverbnet
{

class Impulses
{
public:
  static constexpr const char* SHOWN = "held";

  // Returns whether the cell fires.
  bool
  receive( const long now, const double impulses )
  {
    std::erase_if( forgets_, [ now ]( const long step ) { return step <= now; } );
    if ( forgets_.size() + impulses >= threshold_ )
    {
      return true;
    }
    forgets_.insert( forgets_.end(), static_cast< size_t >( impulses ), now + static_cast< long >( memory_ ) + 1 );
    return false;
  }

  void
  clear()
  {
    forgets_.clear();
  }

  double
  shown( const long now ) const
  {
    return std::ranges::count_if( forgets_, [ now ]( const long step ) { return step > now; } );
  }

  void
  load( const long now, const std::span< const long > slots )
  {
    for ( const long left : slots )
    {
      if ( left > 0 )
      {
        forgets_.push_back( now + left );
      }
    }
  }

  void
  save( const long now, const std::span< int32_t > slots ) const
  {
    for ( size_t slot = 0; slot < std::min( slots.size(), forgets_.size() ); ++slot )
    {
      slots[ slot ] = forgets_[ slot ] - now;
    }
  }

  void
  get( Dictionary& status ) const
  {
    status[ "threshold" ] = threshold_;
    status[ "memory" ] = memory_;
  }

  void
  set( long, const Dictionary& status )
  {
    status.update_value( "threshold", threshold_ );
    status.update_value( "memory", memory_ );
  }

private:
  double threshold_ = 4, memory_ = 100;
  std::vector< long > forgets_;
};

class Voltage
{
public:
  static constexpr const char* SHOWN = "v";

  // Returns whether the cell fires.
  bool
  receive( const long now, const double millivolts )
  {
    const double charged = decode_pair( pair_, now, v_thresh_, alpha_, rest_ ) + millivolts;
    if ( charged >= v_thresh_ )
    {
      return true;
    }
    pair_ = encode_pair( charged, now, v_thresh_, alpha_, rest_ );
    return false;
  }

  void
  clear()
  {
    pair_ = 0;
  }

  double
  shown( const long now ) const
  {
    return now == given_at_ ? given_ : decode_pair( pair_, now, v_thresh_, alpha_, rest_ );
  }

  void
  load( const long now, const std::span< const long > slots )
  {
    pair_ = ( now + slots[ 0 ] ) * PAIR + slots[ 1 ];
  }

  void
  save( const long now, const std::span< int32_t > slots ) const
  {
    if ( pair_ / PAIR > now )
    {
      slots[ 0 ] = pair_ / PAIR - now;
      slots[ 1 ] = pair_ % PAIR;
    }
  }

  void
  get( Dictionary& status ) const
  {
    status[ "v_thresh" ] = v_thresh_;
    status[ "alpha" ] = alpha_;
    status[ "rest" ] = rest_;
  }

  // The voltage outlasts a change of the parameters that its code depends on.
  void
  set( const long now, const Dictionary& status )
  {
    const double old_v = shown( now ), old_v_thresh = v_thresh_, old_alpha = alpha_;
    double v = old_v;
    status.update_value( SHOWN, v );
    status.update_value( "v_thresh", v_thresh_ );
    status.update_value( "alpha", alpha_ );
    status.update_value( "rest", rest_ );
    if ( v != old_v or v_thresh_ != old_v_thresh or alpha_ != old_alpha )
    {
      pair_ = encode_pair( v, now, v_thresh_, alpha_, rest_ );
      given_ = v;
      given_at_ = now;
    }
  }

private:
  double v_thresh_ = 20, alpha_ = std::exp( -1.0 / 200 ), rest_ = 5600;
  long long pair_ = 0;
  double given_ = 0; // reads back as it was set, until the next step
  long given_at_ = -1;
};

}

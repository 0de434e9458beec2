// Four-compartment cells that are stepped together, four to a vector, with the rules of their spikes.
#pragma once

#include <cstdint>
#include <cstring>

#include "four_compartment_step.h"

namespace reverbnet
{

struct Settings
{
  double v_thresh = 0, dead_ticks = 0;
  double I_e = 0; // pA, as in NEST's own models
};

class alignas( 64 ) Pack
{
public:
  static constexpr size_t QUADS = 8, CELLS = QUADS * LANES, VARIABLES = 9;
  static constexpr double NA_PER_PA = 1e-3;

  enum Channel
  {
    EXCITATORY,
    INHIBITORY,
    CURRENT,
    CHANNELS
  };

  using Arrivals = std::array< double, CHANNELS * CELLS >; // channel after channel
  using Variables = std::array< double, VARIABLES >;       // the four voltages, the three gates, the two conductances

  // A cell that is not `running` keeps its state, as do the places that no cell has taken.
  void
  configure( const size_t cell, const Membrane& membrane, const Settings& settings, const bool running, const double dt )
  {
    Constants& constants = constants_[ cell / LANES ];
    const size_t lane = cell % LANES;
    for ( size_t other = lane; other < ( cell < configured_ ? lane + 1 : LANES ); ++other )
    {
      constants.stepper.set( other, membrane, dt ); // spare lanes too, so that they divide by no zero
    }
    configured_ = std::max( configured_, cell + 1 );
    constants.v_thresh[ lane ] = settings.v_thresh;
    constants.dead_ticks[ lane ] = std::trunc( settings.dead_ticks );
    constants.bias[ lane ] = settings.I_e * NA_PER_PA;
    constants.running[ lane ] = running ? -1 : 0;
    table_ = table_ ? table_ : GateTable::shared( dt );
    still_ = STILL_PER_MS * dt;
  }

  Variables
  read( const size_t cell ) const
  {
    Variables values;
    const auto places = variables( states_[ cell / LANES ].cell );
    for ( size_t k = 0; k < VARIABLES; ++k )
    {
      values[ k ] = ( *places[ k ] )[ cell % LANES ];
    }
    return values;
  }

  void
  write( const size_t cell, const Variables& values )
  {
    State& state = states_[ cell / LANES ];
    const auto places = variables( state.cell );
    for ( size_t k = 0; k < VARIABLES; ++k )
    {
      ( *places[ k ] )[ cell % LANES ] = values[ k ];
    }
    state.moving[ cell % LANES ] = -1;
  }

  void
  remember()
  {
    remembered_ = states_;
  }

  void
  restore()
  {
    states_ = remembered_;
  }

  // One tick: integrate, then add what has arrived. Returns a bit for each cell that fires.
  uint32_t
  advance( const Arrivals& arrived )
  {
#ifdef __x86_64__
    static const bool has_avx2 = __builtin_cpu_supports( "avx2" );
    if ( has_avx2 )
    {
      return step_with_avx2( arrived );
    }
#endif
    return step( arrived );
  }

private:
  static constexpr double STILL_PER_MS = 1e-7;

  struct Constants
  {
    Stepper stepper;
    Lanes v_thresh, dead_ticks, bias;
    Mask running;
  };

  struct State
  {
    CellState cell;
    Lanes injected, dead_for;
    Mask above_threshold;
    Mask moving; // a cell at rest has nothing to integrate until input comes
  };

  template < typename Cell >
  static auto
  variables( Cell& c ) -> std::array< decltype( &c.v.soma ), VARIABLES >
  {
    return { &c.v.soma, &c.v.dend_exc, &c.v.dend_inh, &c.v.axon, &c.gates[ 0 ], &c.gates[ 1 ], &c.gates[ 2 ], &c.exc.g, &c.inh.g };
  }

#ifdef __x86_64__
  [[gnu::target( "avx2" ), gnu::flatten]] uint32_t
  step_with_avx2( const Arrivals& arrived )
  {
    return step( arrived );
  }
#endif

  [[gnu::flatten]] uint32_t
  step( const Arrivals& arrived )
  {
    size_t busy[ QUADS ], count = 0;
    for ( size_t quad = 0; quad < QUADS; ++quad )
    {
      State& state = states_[ quad ];
      state.dead_for = ( state.dead_for > 0 ) & constants_[ quad ].running ? state.dead_for - 1 : state.dead_for;
      busy[ count ] = quad;
      count += any( state.moving & constants_[ quad ].running );
    }

    const GateTable& table = *table_;
    Midway ways[ QUADS ];
    const auto each = [ & ]( const auto& stage )
    {
      for ( size_t k = 0; k < count; ++k )
      {
        stage( constants_[ busy[ k ] ].stepper, ways[ k ], busy[ k ] );
      }
    };
    const auto current = [ this ]( const size_t quad ) { return constants_[ quad ].bias + states_[ quad ].injected; };
    uint32_t fired = 0;
    each( [ & ]( auto& stepper, auto& way, auto quad ) { stepper.open_channels( states_[ quad ].cell, way, table ); } );
    each( [ & ]( auto& stepper, auto& way, auto quad ) { stepper.solve_first_half_and_whole( states_[ quad ].cell, way, current( quad ) ); } );
    each( [ & ]( auto& stepper, auto& way, auto ) { stepper.relax_gates( way, table ); } );
    each( [ & ]( auto& stepper, auto& way, auto quad ) { stepper.solve_second_half( way, current( quad ) ); } );
    each( [ & ]( auto& stepper, auto& way, auto ) { stepper.relax_gates_at_end( way, table ); } );
    each( [ & ]( auto&, auto& way, auto quad ) { fired |= finish( quad, way ) << quad * LANES; } );

    for ( size_t quad = 0; quad < QUADS; ++quad )
    {
      receive( quad, arrived );
    }
    return fired;
  }

  uint32_t
  finish( const size_t quad, const Midway& way )
  {
    State& state = states_[ quad ];
    const Constants& constants = constants_[ quad ];
    const Mask stepped = state.moving & constants.running;
    // The soma's voltage half a step further on gives a spike to the nearest tick.
    const Mask above = state.cell.v.soma + 3 * ( way.fine.soma - way.middle.soma ) >= constants.v_thresh;
    const auto ends = constants.stepper.extrapolate( way );
    const auto places = variables( state.cell );
    Mask still = ( way.exc_after.g == 0 ) & ( way.inh_after.g == 0 );
#pragma GCC unroll 7
    for ( size_t k = 0; k < ends.size(); ++k )
    {
      still &= magnitude( ends[ k ] - *places[ k ] ) < still_;
      *places[ k ] = stepped ? ends[ k ] : *places[ k ];
    }
    const auto take = [ & ]( AlphaSynapse& old, const AlphaSynapse& now )
    { old = { stepped ? now.g : old.g, stepped ? now.drive : old.drive }; };
    take( state.cell.exc, way.exc_after );
    take( state.cell.inh, way.inh_after );
    state.moving &= ~( still & stepped );

    const Mask fires = stepped & above & ~state.above_threshold & ( state.dead_for <= 0 );
    state.above_threshold = ( stepped & above ) | ( ~stepped & state.above_threshold );
    state.dead_for = fires ? constants.dead_ticks : state.dead_for;
    const Mask bits = fires & Mask { 1, 2, 4, 8 };
    return bits[ 0 ] | bits[ 1 ] | bits[ 2 ] | bits[ 3 ];
  }

  void
  receive( const size_t quad, const Arrivals& arrived )
  {
    const auto on = [ & ]( const Channel channel )
    {
      Lanes values;
      std::memcpy( &values, &arrived[ channel * CELLS + quad * LANES ], sizeof( values ) );
      return values;
    };
    State& state = states_[ quad ];
    const Mask running = constants_[ quad ].running;
    const Lanes exc = running ? on( EXCITATORY ) : Lanes {}, inh = running ? on( INHIBITORY ) : Lanes {};
    const Lanes current = running ? on( CURRENT ) : state.injected;
    state.moving |= ( exc != 0 ) | ( inh != 0 ) | ( current != state.injected );
    state.cell.exc.drive += exc;
    state.cell.inh.drive += inh;
    state.injected = current;
  }

  std::array< State, QUADS > states_ {};
  std::array< Constants, QUADS > constants_ {};
  std::array< State, QUADS > remembered_ {};
  std::shared_ptr< const GateTable > table_;
  double still_ = 0;
  size_t configured_ = 0;
};

}

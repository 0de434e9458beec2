// Starts a run of consecutive cells from given states and records them, in one call each way.
// A multimeter samples every cell on every step, and takes longer to connect than the cells take to run.
#pragma once

#include "cell.h"

namespace reverbnet
{

class Recorder : public nest::Node
{
public:
  void
  get_status( Dictionary& status ) const override
  {
    // PyNEST would turn a vector into a Python list, which takes longer than the simulation.
    status[ "address" ] = reinterpret_cast< long >( tape_.rows.data() );
    status[ "length" ] = static_cast< long >( tape_.rows.size() );
  }

  void
  set_status( const Dictionary& status ) override
  {
    if ( not status.known( "first" ) )
    {
      return;
    }
    if ( nest::kernel().vp_manager.get_num_virtual_processes() != 1 )
    {
      throw nest::BadProperty( "This recorder works with one thread only." );
    }
    const long first = status.get< long >( "first" );
    const auto trigger = numbers< long >( status, "trigger" ), fired = numbers< long >( status, "fired" );
    const auto contents = numbers< long >( status, "contents" );
    tape_.slots = contents.size() / trigger.size();
    std::vector< Cell* > cells;
    for ( size_t index = 0; index < trigger.size(); ++index )
    {
      nest::Node& node = *nest::kernel().node_manager.get_node_or_proxy( first + index, 0 );
      cells.push_back( &dynamic_cast< Cell& >( node ) );
      const auto slots = std::span( contents ).subspan( index * tape_.slots, tape_.slots );
      cells.back()->start( trigger[ index ], fired.at( index ), slots, tape_, index );
    }

    const auto step = numbers< long >( status, "arrival_step" ), cell = numbers< long >( status, "arrival_cell" );
    const auto weight = numbers< double >( status, "arrival_weight" );
    for ( size_t arrival = 0; arrival < step.size(); ++arrival )
    {
      cells.at( cell.at( arrival ) )->expect( step[ arrival ], weight.at( arrival ) );
    }
  }

private:
  // An empty array has no type in PyNEST, so it is left out.
  template < typename Number >
  static std::vector< Number >
  numbers( const Dictionary& status, const std::string& name )
  {
    return status.known( name ) ? status.get< std::vector< Number > >( name ) : std::vector< Number >();
  }

  void
  pre_run_hook() override
  {
  }

  void
  update( const nest::Time&, long, long ) override
  {
  }

  Tape tape_;
};

}

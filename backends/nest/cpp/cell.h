// An integer cell as a NEST node. A passive one does no work between inputs.
#pragma once

#include <cstdint>
#include <queue>
#include <span>
#include <utility>
#include <vector>

#include "contents.h"
#include "event.h"
#include "kernel_manager.h"
#include "node.h"
#include "universal_data_logger_impl.h"

namespace reverbnet
{

// Rows of (step, cell, fired, slots...), one for each step on which a cell fired or its state changed.
struct Tape
{
  size_t slots = 0;
  std::vector< int32_t > rows;
};

class Cell : public nest::Node
{
public:
  Cell()
    : logger_( *this )
  {
    recordables_.create();
  }

  Cell( const Cell& other )
    : Node( other )
    , trigger_( other.trigger_ )
    , onset_( other.onset_ )
    , contents_( other.contents_ )
    , logger_( *this )
  {
  }

  using nest::Node::handle;
  using nest::Node::handles_test_event;

  size_t
  send_test_event( nest::Node& target, const size_t receptor, nest::synindex, bool ) override
  {
    nest::SpikeEvent event;
    event.set_sender( *this );
    return target.handles_test_event( event, receptor );
  }

  size_t
  handles_test_event( nest::SpikeEvent&, const size_t receptor ) override
  {
    if ( receptor != 0 )
    {
      throw nest::UnknownReceptorType( receptor, get_name() );
    }
    return 0;
  }

  size_t
  handles_test_event( nest::DataLoggingRequest& request, size_t ) override
  {
    logged_ = true;
    return logger_.connect_logging_device( request, recordables_ );
  }

  void
  handle( nest::SpikeEvent& event ) override
  {
    const long step = event.get_stamp().get_steps() + event.get_delay_steps() - 1;
    expect( step, event.get_weight() * event.get_multiplicity() );
  }

  void
  handle( nest::DataLoggingRequest& request ) override
  {
    logger_.handle( request );
  }

  void
  get_status( Dictionary& status ) const override
  {
    contents_.get( now_, status );
    status[ "onset" ] = static_cast< double >( onset_ );
    status[ "trigger" ] = static_cast< double >( trigger_ );
  }

  void
  set_status( const Dictionary& status ) override
  {
    contents_.set( now_, status, get_node_id() == 0 ); // the model's prototype serves one kind after another
    if ( double step; status.update_value( "onset", step ) )
    {
      onset_ = static_cast< long >( step );
    }
    if ( double step; status.update_value( "trigger", step ) )
    {
      trigger_ = static_cast< long >( step );
    }
  }

  void
  expect( const long step, const double weight )
  {
    coming_.emplace( step, weight );
  }

  // Take up a state, and from now on write to the tape as cell number `index`.
  void
  start( const long trigger, const bool fired, const std::span< const long > slots, Tape& tape, const long index )
  {
    trigger_ = trigger;
    fired_at_ = fired ? now_ : NEVER;
    std::ranges::copy( slots, contents_.state().begin() );
    tape_ = &tape;
    index_ = index;
  }

private:
  friend class nest::UniversalDataLogger< Cell >;

  struct Recordables : nest::RecordablesMap< Cell >
  {
    void
    create()
    {
      if ( this->empty() )
      {
        [ this ]< size_t... k >( std::index_sequence< k... > )
        { ( add( k, &Cell::shown< k > ), ... ); }( std::make_index_sequence< MOST_SHOWN >() );
      }
    }

    void
    add( const size_t k, double ( Cell::*getter )() const )
    {
      this->insert( { "shown" + std::to_string( k ), getter } );
    }
  };

  struct Later
  {
    bool
    operator()( const std::pair< long, double >& one, const std::pair< long, double >& other ) const
    {
      return one.first > other.first;
    }
  };

  void
  init_buffers_() override
  {
    logger_.reset();
  }

  void
  pre_run_hook() override
  {
    logger_.init();
  }

  void
  update( const nest::Time& origin, const long from, const long to ) override
  {
    const bool passive = contents_.is_passive();
    for ( long lag = from; lag < to; ++lag )
    {
      const long step = origin.get_steps() + lag;
      ++now_;
      if ( ( not passive or is_due( step ) or step == trigger_ ) and fires( step ) )
      {
        nest::SpikeEvent spike;
        nest::kernel().event_delivery_manager.send( *this, spike, lag );
      }
      if ( logged_ )
      {
        logger_.record_data( step );
      }
    }
  }

  bool
  is_due( const long step ) const
  {
    return not coming_.empty() and coming_.top().first <= step;
  }

  bool
  fires( const long step )
  {
    double arrived = 0;
    for ( ; is_due( step ); coming_.pop() )
    {
      arrived += coming_.top().second;
    }
    const auto [ fired, changed ] =
      contents_.tick( now_, { arrived, fired_at_ == now_ - 1, step == trigger_, step < onset_ } );
    if ( fired )
    {
      fired_at_ = now_;
    }
    if ( tape_ and ( changed or fired ) )
    {
      auto& rows = tape_->rows;
      rows.insert( rows.end(), { static_cast< int32_t >( step ), index_, fired } );
      rows.insert( rows.end(), contents_.state().begin(), contents_.state().end() );
    }
    return fired;
  }

  template < size_t k >
  double
  shown() const
  {
    return contents_.shown( now_ )[ k ];
  }

  static constexpr long NEVER = -2;

  long now_ = 0; // stands still while the node is frozen, unlike the kernel's step
  long trigger_ = -1;
  long onset_ = 0;
  long fired_at_ = NEVER;
  // A ring buffer would take the longest delay's room in every cell.
  std::priority_queue< std::pair< long, double >, std::vector< std::pair< long, double > >, Later > coming_;
  bool logged_ = false;
  Contents contents_;
  Tape* tape_ = nullptr;
  int32_t index_ = 0;
  nest::UniversalDataLogger< Cell > logger_;
  static inline Recordables recordables_;
};

}

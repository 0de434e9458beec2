// An integer cell as a NEST node. It does no work between inputs.
#pragma once

#include <cstdint>
#include <queue>
#include <span>
#include <utility>
#include <vector>

#include "event.h"
#include "kernel_manager.h"
#include "node.h"
#include "universal_data_logger_impl.h"

namespace reverbnet
{

// Rows of (step, cell, fired, slots...), one for each step on which a cell had input or fired.
struct Tape
{
  size_t slots = 0;
  std::vector< int32_t > rows;
};

template < typename Contents >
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
    contents_.get( status );
    status[ Contents::SHOWN ] = shown();
    status[ "trigger" ] = static_cast< double >( trigger_ );
    status[ nest::names::recordables ] = recordables_.get_list();
  }

  void
  set_status( const Dictionary& status ) override
  {
    contents_.set( now_, status );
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
    hears_from_ = fired ? now_ + 2 : 0;
    contents_.load( now_, slots );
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
      this->insert( { Contents::SHOWN, &Cell::shown } );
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
    for ( long lag = from; lag < to; ++lag )
    {
      const long step = origin.get_steps() + lag;
      ++now_;
      if ( ( is_due( step ) or step == trigger_ ) and fires( step ) )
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
    const bool heard = arrived > 0 and now_ >= hears_from_;
    const bool fired = step == trigger_ or ( heard and contents_.receive( now_, arrived ) );
    if ( fired )
    {
      contents_.clear();
      hears_from_ = now_ + 2;
    }
    if ( tape_ and ( heard or fired ) )
    {
      auto& rows = tape_->rows;
      rows.insert( rows.end(), { static_cast< int32_t >( step ), index_, fired } );
      rows.resize( rows.size() + tape_->slots );
      contents_.save( now_, std::span( rows ).last( tape_->slots ) );
    }
    return fired;
  }

  double
  shown() const
  {
    return contents_.shown( now_ );
  }

  long now_ = 0; // stands still while the node is frozen, unlike the kernel's step
  long trigger_ = -1;
  long hears_from_ = 0;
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

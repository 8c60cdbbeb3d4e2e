//! A TCP connection to a serial server, which may accept it and still not serve it.

use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;

use super::error::LinkError;
use crate::host::net;
use crate::sicp::Frame;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

/// How long a new connection is only listened to. A server empties its buffer into it then.
pub const GREETING_TIME: Duration = Duration::from_millis(100);

/// A server that hangs up sooner than this, with no reply passed on, has turned the bridge away.
/// Later, it has only found the connection idle.
pub const REFUSAL_TIME: Duration = Duration::from_millis(250);

pub async fn connect(address: &str) -> Result<TcpStream, LinkError> {
    let mut stream = net::connect(address, CONNECT_TIMEOUT).await?;
    // Notices a server that has restarted while the chain was idle.
    let second = Duration::from_secs(1);
    let keepalive = TcpKeepalive::new().with_time(2 * second).with_interval(second).with_retries(3);
    SockRef::from(&stream).set_tcp_keepalive(&keepalive)?;
    // Keepalive rests while bytes are unacknowledged, and Linux would resend them for 15 minutes.
    #[cfg(target_os = "linux")]
    SockRef::from(&stream).set_tcp_user_timeout(Some(4 * second))?;
    discard_for(GREETING_TIME, &mut stream).await?;
    Ok(stream)
}

/// Makes sure of a server that has turned the bridge away before. Some wait for a first request.
pub async fn try_out(stream: &mut TcpStream, read: Option<Frame>) -> Result<(), LinkError> {
    if let Some(read) = read {
        stream.write_all(&read.to_bytes()).await.map_err(|_| LinkError::Taken)?;
    }
    discard_for(REFUSAL_TIME, stream).await
}

async fn discard_for(time: Duration, stream: &mut TcpStream) -> Result<(), LinkError> {
    let hang_up = async { while let Ok(1..) = stream.read(&mut [0; 1024]).await {} };
    timeout(time, hang_up).await.map_or(Ok(()), |()| Err(LinkError::Taken))
}
